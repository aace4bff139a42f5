// The other markets: each venue's quote, and the form that stages one.

import { symbolInPath } from "./controls.js";
import { button, byId, el, fill, onSubmit, setText, syncList } from "./dom.js";
import { briefCount, count } from "./format.js";
import { command, latest, onPart } from "./link.js";

const NUMBERS = ["bid_shares", "ask_shares", "delay_ms"];

const form = byId("venue");
const nameOf = (quote) => quote.venue ?? "Unnamed";
const quoteVenue = (body) => command("PUT", `/quotes/${symbolInPath()}`, body);

function sideOf(quote, side) {
  const shares = quote[`${side}_shares`];
  const size = quote[side] && el("span", "dim", ` ×${shares === null ? "∞" : briefCount(shares)}`);
  return el("span", "mono", el("b", side === "bid" ? "buy" : "sell", quote[side] ?? "–"), size);
}

function edit(venue) {
  const quote = latest.book.venues.find((each) => each.venue === venue);
  for (const name of ["venue", "bid", "ask", ...NUMBERS]) form.elements[name].value = quote[name] || "";
  form.elements.dark.checked = !quote.protected;
  byId("venue-form").open = true;
  form.elements.bid.focus();
}

// Its buttons outlast the quote's changes, so that a click lands in a busy market.
function createRow(quote) {
  const name = button("name", () => edit(quote.venue), nameOf(quote));
  name.title = "Change this quote";
  const remove = button("", () => quoteVenue({ venue: quote.venue }), "✕");
  remove.setAttribute("aria-label", `Remove ${nameOf(quote)}`);
  return el("div", "row venue", name, el("span"), el("span"), el("span", "dim"), remove);
}

function updateRow(row, quote) {
  const [, bid, ask, terms] = row.children;
  fill(bid, sideOf(quote, "bid"));
  fill(ask, sideOf(quote, "ask"));
  setText(terms, `${count(quote.delay_ms)} ms${quote.protected ? "" : ", dark"}`);
}

function isPricesAlone(quote) {
  return quote.venue === null && !quote.bid_shares && !quote.ask_shares && quote.protected && !quote.delay_ms;
}

function showVenues() {
  const venues = latest.book?.venues ?? [];
  byId("venues-panel").hidden = venues.every(isPricesAlone); // then "Away" above the book says it all
  syncList(byId("venues"), venues, nameOf, createRow, updateRow);
}

onPart("book", showVenues);

onSubmit(form, (values) =>
  quoteVenue({
    venue: values.venue.toUpperCase() || null,
    bid: values.bid || null,
    ask: values.ask || null,
    protected: !values.dark,
    ...Object.fromEntries(NUMBERS.filter((name) => values[name]).map((name) => [name, Number(values[name])])),
  }),
);
