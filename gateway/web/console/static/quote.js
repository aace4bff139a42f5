// Above the book: the symbol, its state and prices, and the imbalance. Below it: the orders that are off the book.

import { countdown } from "./clock.js";
import { button, byId, el, fact, fill, pill, setOptions, setPill, setText, syncList } from "./dom.js";
import { count, ownerOf, sideTone, timeOf } from "./format.js";
import { latest, onPart, watch } from "./link.js";
import { selectOrder } from "./order.js";

const CROSSES = { open: "Opening Cross", close: "Closing Cross", halt: "Halt Cross" };
const HOLD_TONES = { waiting: "", holding: "warn", eligible: "good" };

const pair = ({ bid, ask }) => (bid || ask ? `${bid ?? "–"} × ${ask ?? "–"}` : null);

function showState(book) {
  const states = {
    trading: [book.elo_available ? "Trading" : "Trading, ELO off", "good"],
    halted: ["Halted", "bad"],
    paused: ["Paused", "bad"],
    quoting: [book.resumes_at && `Quoting until ${timeOf(book.resumes_at).slice(0, 8)}`, "warn"],
  };
  setPill(byId("trading-state"), ...states[book.state]);
  fill(
    byId("prices"),
    fact("NBBO", pair(book.nbbo)),
    fact("Away", pair(book.away)),
    fact("Last", book.last_price),
    fact("Prev. close", book.previous_close),
  );
}

function showImbalance(imbalance) {
  byId("imbalance").hidden = !imbalance;
  if (!imbalance) return;
  const facts = el(
    "dl",
    "facts",
    fact("Paired", count(imbalance.paired)),
    fact("Imbalance", imbalance.side ? `${count(imbalance.imbalance)} to ${imbalance.side}` : "none"),
    fact("Reference", imbalance.reference_price),
    fact("Near", imbalance.near_price),
    fact("Far", imbalance.far_price),
  );
  fill(byId("imbalance"), el("b", "", CROSSES[imbalance.cross]), facts);
}

function createWaiting(order) {
  const row = button("row", () => selectOrder(order.order_id));
  row.dataset.order = order.order_id;
  return row;
}

function updateWaiting(row, order) {
  const { labels } = latest.setup;
  const state = pill(order.state ?? labels.time_in_force[order.time_in_force], HOLD_TONES[order.state]);
  if (order.state === "holding") state.append(countdown(Date.parse(order.eligible_at), latest.book.holding_period_ms));
  row.title = `Waiting for ${order.waiting_for}`;
  fill(
    row,
    el("b", `mono cut ${sideTone(order.side)}`, `${labels.side[order.side].split(" ")[0]} ${count(order.shares)}`),
    el("span", "mono", order.limit_price ?? "no limit"),
    el("span", "", state),
    el("span", "cut", ownerOf(order)),
    el("span", "dim cut why", order.state === "holding" ? "" : `waits for ${order.waiting_for}`),
  );
}

onPart("setup", (setup) => {
  setOptions(
    byId("symbol"),
    setup.symbols.map((name) => [name, name]),
  );
});

onPart("book", (book) => {
  if (!book) return setPill(byId("trading-state"), "The configuration lists no symbols", "warn");
  if (byId("symbol").value !== book.symbol) byId("symbol").value = book.symbol;
  showState(book);
  showImbalance(book.imbalance);
  for (const list of ["held", "supplementals"]) byId(`${list}-panel`).hidden = book[list].length === 0;
  for (const list of ["melos", "held", "supplementals"]) {
    syncList(byId(list), book[list], (order) => order.order_id, createWaiting, updateWaiting);
    const [shown, total] = [book[list].length, book.totals[list]];
    const usual = list === "melos" ? `hidden, with a holding period of ${count(book.holding_period_ms)} ms` : "";
    setText(byId(`${list}-note`), shown < total ? `the first ${shown} of ${count(total)}` : usual);
  }
});

byId("symbol").addEventListener("change", (event) => watch({ symbol: event.target.value, order: 0 }));
