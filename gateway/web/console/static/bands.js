// The price bands on the ladder: a line at each end, and a mark on every price that is at or beyond one.

import "./ladder.js"; // its rows must be drawn first
import { byId, setText } from "./dom.js";
import { onPart } from "./link.js";
import { takePrice } from "./ticket.js";

const ENDS = { upper: "Upper", lower: "Lower" };

// A symbol that is quoting has collars in place of bands.
function limitsOf({ bands, luld, collars }) {
  return bands ? { ...bands, ...luld, noun: "band" } : collars && { ...collars, noun: "collar" };
}

function showEnd(end, limits) {
  const row = byId(`${end}-band`);
  row.hidden = !limits;
  if (!limits) return;
  row.classList.toggle("pressed", limits.state === (end === "upper" ? "limit_up" : "limit_down"));
  setText(row.firstElementChild, limits[end]);
  setText(row.lastElementChild, `${ENDS[end]} ${limits.noun}, from ${limits.reference}`);
}

function standing(price, limits) {
  if (!limits) return "";
  const { lower, upper, noun } = limits;
  if (price === lower || price === upper) return `at the ${noun}`;
  return Number(price) < Number(lower) || Number(price) > Number(upper) ? `outside the ${noun}s` : "";
}

onPart("book", (book) => {
  if (!book) return;
  const limits = limitsOf(book);
  for (const end of Object.keys(ENDS)) showEnd(end, limits);
  for (const side of ["bids", "asks"]) {
    book[side].levels.forEach((level, index) => {
      byId(side).children[index].lastElementChild.dataset.band = standing(level.price, limits);
    });
  }
});

for (const end of Object.keys(ENDS)) {
  const price = byId(`${end}-band`).firstElementChild;
  price.addEventListener("click", () => takePrice(price.textContent));
}
