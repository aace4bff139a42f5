// The order ticket. It checks next to nothing: showing what the exchange's gates say is its purpose.

import { byId, el, onSubmit, setOptions, syncList } from "./dom.js";
import { sideTone, words } from "./format.js";
import { call, onPart } from "./link.js";
import { selectOrder } from "./order.js";

const form = byId("ticket");
const fields = form.elements;
let pricedSymbol = null;

export const takePrice = (price) => (fields.price.value = price);

// Where a buy would rest without trading.
export const startingPrice = (book) => book.nbbo.bid ?? book.previous_close ?? "10.00";

export function startTicket(side) {
  if (fields.side) fields.side.value = side; // the sides come with the setup
  fields.shares.focus();
  fields.shares.select();
}

function parseTags(text) {
  const pairs = text
    .split("|")
    .filter(Boolean)
    .map((field) => field.trim().match(/^(\d+)=(.+)$/));
  if (pairs.includes(null)) throw new Error("Write FIX tags as 111=100|1=ACCOUNT.");
  return Object.fromEntries(pairs.map(([, tag, value]) => [tag, value]));
}

function ticketFrom({ shares, retail, elo, tags, ...text }) {
  return {
    ...Object.fromEntries(Object.entries(text).filter(([, value]) => value)),
    symbol: byId("symbol").value,
    shares: Number(shares),
    retail: retail ? retail === "true" : null,
    elo: elo ? elo === "true" : null,
    tags: parseTags(tags),
  };
}

function showResult(text, tone) {
  byId("ticket-result").textContent = text;
  byId("ticket-result").className = `wide ${tone}`;
}

// From the order itself, since each protocol words its reports differently.
async function outcomeOf(orderId) {
  const order = await call("GET", `/orders/${orderId}`).catch(() => null); // it was accepted, whatever happens here
  if (order?.status === "live") return order.filled ? ", then partly filled" : "";
  return order ? `, then ${words(order.status)}` : "";
}

// Gives the order's id, or null if it was refused.
export async function sendTicket(makeTicket) {
  try {
    const { order_id, rejection } = await call("POST", "/orders", makeTicket());
    if (rejection) throw new Error(`Rejected. ${rejection.code}: ${rejection.detail}`);
    selectOrder(order_id, { reveal: false });
    showResult(`Order ${order_id} accepted${await outcomeOf(order_id)}.`, "good");
    return order_id;
  } catch (error) {
    showResult(error.message, "bad");
    return null;
  }
}

function createSide([name, label]) {
  const choice = Object.assign(el("input"), { type: "radio", name: "side", value: name, checked: name === "buy" });
  return el("label", sideTone(name), choice, label);
}

onPart("setup", ({ ports, labels }) => {
  syncList(byId("sides"), Object.entries(labels.side), ([name]) => name, createSide);
  for (const term of ["type", "time_in_force", "peg"]) setOptions(fields[term], Object.entries(labels[term]));
  const label = (port) => `${port.name} · ${port.member}${port.designation === "none" ? "" : `, ${port.designation}`}`;
  setOptions(
    fields.port,
    ports.filter((port) => !port.drop_copy).map((port) => [port.name, label(port)]),
  );
});

onPart("rules", ({ routes }) => {
  const label = ([name, text]) => [name, name === "INET" || text.includes(name) ? text : `${name}: ${text}`];
  setOptions(fields.route, Object.entries(routes).map(label));
});

onPart("book", (book) => {
  if (book && book.symbol !== pricedSymbol) takePrice(startingPrice(book));
  pricedSymbol = book?.symbol;
});

fields.type.addEventListener("change", () => (fields.price.disabled = fields.type.value === "market"));
onSubmit(form, (values) => sendTicket(() => ticketFrom(values)));
