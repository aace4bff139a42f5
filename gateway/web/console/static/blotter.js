// The blotter: finds orders and trades, and fills, amends, cancels, corrects or busts one.

import { button, byId, el, fill, notify, pill, setText, syncList } from "./dom.js";
import { count, isLiveOrder, ownerOf, sideTone, timeOf, words } from "./format.js";
import { call, latest, onPart, watch } from "./link.js";
import { cancelOrder } from "./order.js";

const TYPING_PAUSE_MS = 200;
const WHOLE_NUMBER = /^(\d+|\d{1,3}(,\d{3})+)$/; // also as the rows show it

const dialog = byId("terms-dialog");
const form = dialog.querySelector("form");
let submit = null;
let shownRun = null;
let typingTimer;

// Only the fields that were changed go, unless `always` names them. A refusal is shown in the dialog, which stays.
function ask({ title, note, verb, path, values = null, always = [], done }) {
  setText(byId("terms-title"), title);
  setText(byId("terms-note"), note);
  setText(byId("terms-go"), verb);
  setText(byId("terms-problem"), "");
  byId("terms-fields").hidden = !values;
  for (const name of ["shares", "price"]) form.elements[name].value = values?.[name] ?? "";
  submit = async () => {
    const body = {};
    for (const [name, before] of Object.entries(values ?? {})) {
      const text = form.elements[name].value.trim();
      if (text && (text !== String(before) || always.includes(name))) {
        body[name] = name === "shares" && WHOLE_NUMBER.test(text) ? Number(text.replaceAll(",", "")) : text;
      }
    }
    notify(done(await call("POST", path, values ? body : undefined)));
  };
  dialog.showModal();
  if (values) form.elements.shares.select();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  byId("terms-go").disabled = true; // a second click must not fill twice
  try {
    await submit();
    dialog.close();
  } catch (error) {
    setText(byId("terms-problem"), error.message);
  }
  byId("terms-go").disabled = false;
});
byId("terms-close").addEventListener("click", () => dialog.close());

const askToFill = (order) =>
  ask({
    title: `Fill order ${order.order_id}`,
    note: "The house trades with this order, wherever it stands. With no price it trades at its own.",
    verb: "Fill",
    path: `/orders/${order.order_id}/fill`,
    values: { shares: order.leaves, price: "" },
    always: ["shares"],
    done: (filled) => `Order ${filled.order_id}: ${count(filled.filled)} filled, ${count(filled.leaves)} left.`,
  });

const askToAmend = (order) =>
  ask({
    title: `Amend order ${order.order_id}`,
    note: "Shares are the new total, fills included. A new price, or more shares, costs it its place.",
    verb: "Amend",
    path: `/orders/${order.order_id}/amend`,
    values: { shares: order.quantity, price: order.limit_price ?? "" },
    done: (amended) => `Order ${amended.order_id} is amended.`,
  });

const askToCorrect = (trade) =>
  ask({
    title: `Correct trade ${trade.match_id}`,
    note: "Both sides get a correction, and the trade gets a new match number.",
    verb: "Correct",
    path: `/trades/${trade.match_id}/correct`,
    values: { shares: trade.shares, price: trade.price },
    done: (corrected) => `Trade ${trade.match_id} is corrected, and is now trade ${corrected.match_id}.`,
  });

const askToBust = (trade) =>
  ask({
    title: `Bust trade ${trade.match_id}?`,
    note: `Its ${count(trade.shares)} shares are cancelled on both sides, and do not return to the book.`,
    verb: "Bust",
    path: `/trades/${trade.match_id}/bust`,
    done: () => `Trade ${trade.match_id} is busted.`,
  });

// The buttons outlive an update, so that a click in progress lands, and they act on the row as it then is.
function createRow(actions) {
  const row = el("div", "row entry", el("span", "cells"), el("span", "actions"));
  fill(row.lastChild, ...Object.entries(actions).map(([name, act]) => button("", () => act(row.item), name)));
  return row;
}

function showRow(row, item, canAct, ...cells) {
  row.item = item;
  row.lastChild.classList.toggle("spent", !canAct);
  fill(row.firstChild, ...cells);
}

function cut(className, text) {
  const cell = el("span", `cut ${className}`, text);
  cell.title = text;
  return cell;
}

function updateOrder(row, order) {
  const limit = order.limit_price ? ` at ${order.limit_price}` : "";
  const { labels } = latest.setup;
  const type = order.type === "price_to_comply" ? "" : `, ${labels.type[order.type] ?? words(order.type)}`;
  const terms = `${labels.side[order.side]} ${count(order.quantity)} ${order.symbol}${limit}${type}`;
  const average = order.filled ? ` at ${order.average_price}` : "";
  showRow(
    row,
    order,
    isLiveOrder(order),
    el("span", "mono dim", order.order_id),
    el(
      "span",
      "who",
      el("span", `what ${sideTone(order.side)}`, `${order.elo ? "◆ " : ""}${terms}`),
      cut("dim", [order.cl_ord_id, order.comp_id ?? order.member, order.port].filter(Boolean).join(" · ")),
    ),
    el("span", "state", pill(words(order.status), isLiveOrder(order) ? "good" : "")),
    el("span", "mono detail", `${count(order.filled)} filled${average}`),
  );
}

function updateTrade(row, trade) {
  const [buyer, seller] = trade.parties.map(ownerOf);
  const state = trade.broken ? pill("broken", "bad") : trade.corrects && pill(`corrects ${trade.corrects}`, "warn");
  showRow(
    row,
    trade,
    !trade.broken,
    el("span", "mono dim", trade.match_id),
    el(
      "span",
      "who",
      el("span", "what", `${count(trade.shares)} ${trade.symbol} at ${trade.price}`),
      cut("dim", buyer ? `${buyer} bought from ${seller}` : words(trade.kind)),
    ),
    el("span", "state", state),
    el("time", "mono dim detail", timeOf(trade.time)),
  );
}

onPart("orders", ({ rows, total, is_whole, run }) => {
  if (run !== shownRun && dialog.open) {
    dialog.close();
    notify("The exchange began a new session, so that number may now be another's. Nothing was sent.", "bad");
  }
  shownRun = run;
  const actions = { Fill: askToFill, Amend: askToAmend, Cancel: (order) => cancelOrder(order.order_id) };
  syncList(byId("order-rows"), rows, (order) => order.order_id, () => createRow(actions), updateOrder);
  const note = total > rows.length ? `the newest ${rows.length} of ${count(total)}` : "newest first";
  setText(byId("orders-note"), is_whole ? note : "older orders need an exact id");
});
onPart("executions", (trades) => {
  const actions = { Correct: askToCorrect, Bust: askToBust };
  syncList(byId("trade-rows"), trades, (trade) => trade.match_id, () => createRow(actions), updateTrade);
});

byId("search").addEventListener("input", ({ target }) => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => watch({ search: target.value }), TYPING_PAUSE_MS);
});
byId("with-house").addEventListener("change", ({ target }) => watch({ house: target.checked }));
