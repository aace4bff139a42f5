// The rulebook, and the controls that trigger each protection. One that is off says how to turn it on.

import { symbolInPath } from "./controls.js";
import { byId, el, fill, notify, setText } from "./dom.js";
import { count } from "./format.js";
import { call, command, latest, onPart } from "./link.js";

const SETTINGS = ["luld", "short_sale_test", "circuit_breakers"];

const panel = byId("protections");
const levelButtons = [...panel.querySelectorAll("[data-level]")];
let settingsShown = null;

// The away quote goes to the band. Whatever would undo or cross that goes first, but for members' orders.
async function pressBand(end) {
  const symbol = symbolInPath();
  const [side, other] = end === "upper" ? ["bid", "ask"] : ["ask", "bid"];
  const done = [];
  if (latest.background.enabled) {
    await call("PUT", "/background", { enabled: false });
    done.push("The background market is off.");
  }
  const { bands, venues } = await call("GET", `/books/${symbol}?depth=1`);
  if (!bands) throw new Error("The symbol has no bands now.");
  const band = bands[end];
  const beyond = (price) => (price === null ? 0 : (price - band) * (end === "upper" ? 1 : -1));
  for (const quote of venues) {
    if (quote.venue && quote.protected && (beyond(quote[side]) > 0 || beyond(quote[other]) < 0)) {
      await call("PUT", `/quotes/${symbol}`, { venue: quote.venue });
      done.push(`${quote.venue} is withdrawn.`);
    }
  }
  const book = await call("PUT", `/quotes/${symbol}`, { [side]: band });
  done.push(`The away ${side} is ${band}.`);
  if (book.luld?.pauses_at) return notify(`${done.join(" ")} Set another to end the limit state.`);
  const why =
    beyond(book.nbbo[other]) < 0
      ? `while the ${other} at ${book.nbbo[other]} crosses it. Trade with that, or cancel it`
      : "at this band";
  throw new Error(`${done.join(" ")} No limit state begins ${why}.`);
}

function showSettings(rules) {
  const off = SETTINGS.filter((name) => !rules[name]);
  if (String(off) === settingsShown) return; // or it would reopen what the user has folded
  settingsShown = String(off);
  panel.open = off.length < SETTINGS.length;
  byId("rules").classList.toggle("in-use", panel.open);
  for (const control of panel.querySelectorAll("[data-needs]")) control.hidden = !rules[control.dataset.needs];
  setText(byId("protections-note"), panel.open ? "" : "off");
  byId("protections-off").hidden = off.length === 0;
  fill(byId("protections-toml"), el("code", "", ["[protections]", ...off.map((name) => `${name} = true`)].join("\n")));
}

onPart("rules", (rules) => {
  setText(byId("rulebook"), `Rulebook of ${rules.rulebook}`);
  showSettings(rules);
  levelButtons.forEach((trip, index) => {
    trip.disabled = index < (rules.breaker.level ?? 0);
    trip.title = `As if the index fell from ${rules.breaker.index_close} to ${rules.breaker.levels[index]}`;
  });
});

onPart("book", (book) => {
  setText(byId("round-lot"), book ? `round lot ${count(book.round_lot)}` : "");
  for (const control of byId("luld").querySelectorAll("button")) control.disabled = !book?.bands;
  setText(byId("luld-title"), book?.bands ? "Price bands" : "Price bands: only while it trades in Market Hours");
  byId("short-sale-test").checked = Boolean(book?.short_sale_test);
});

for (const press of panel.querySelectorAll("[data-press]")) {
  press.addEventListener("click", () => pressBand(press.dataset.press).catch((error) => notify(error.message, "bad")));
}
byId("pause").addEventListener("click", () => {
  const reason = latest.book.luld?.pauses_at ? "LUDP" : "LUDS";
  const band = { limit_up: "upper", limit_down: "lower" }[latest.book.luld?.state];
  command("POST", `/symbols/${symbolInPath()}/pause`, { reason, band });
});
byId("short-sale-test").addEventListener("change", async ({ target }) => {
  const book = await command("PUT", `/symbols/${symbolInPath()}/short-sale-test`, { active: target.checked });
  if (!book) target.checked = Boolean(latest.book?.short_sale_test);
});

// Nothing but the clock or a reset undoes a breaker, so it asks first.
const confirmation = byId("breaker-dialog");
for (const trip of levelButtons) {
  trip.addEventListener("click", () => {
    const { level } = trip.dataset;
    setText(byId("breaker-title"), `Trip Level ${level}?`);
    setText(byId("breaker-length"), level === "3" ? "the rest of the day" : "15 minutes or more");
    byId("breaker-go").value = level;
    confirmation.returnValue = "";
    confirmation.showModal();
  });
}
confirmation.addEventListener("close", () => {
  if (confirmation.returnValue) command("POST", "/circuit-breaker", { level: Number(confirmation.returnValue) });
});
