// Sessions, the ports that they use, and the chosen session's messages.

import { button, byId, el, fill, pill, setText, syncList } from "./dom.js";
import { count, words } from "./format.js";
import { latest, onPart, watch } from "./link.js";

// What a one-line summary shows, in this order.
const SUMMARY_TAGS = [11, 41, 150, 54, 38, 55, 44, 32, 31, 108, 112, 7, 16, 36];
const OUCH_SUMMARY = ["id", "old_id", "event", "side", "shares", "symbol", "price", "reason", "username", "sequence"];
const TEXT = 58;
const SENDING_TIME = 52;

const messageList = byId("messages");
let shownSession = null;

function updateSession(row, session) {
  const state = session.is_console
    ? pill("ticket")
    : pill(words(session.state), session.state === "active" ? "good" : "");
  const where = [session.port, session.target_comp_id, session.version, session.peer].filter(Boolean).join(" · ");
  row.classList.toggle("selected", session.isChosen);
  row.setAttribute("aria-pressed", session.isChosen);
  fill(
    row,
    el("span", "who", el("b", "cut", session.comp_id), el("span", "dim cut", where)),
    el("span", "", state),
    el("span", "mono", count(session.next_in)),
    el("span", "mono", count(session.next_out)),
  );
}

function fieldRow({ tag, name, value, meaning, at_fault }) {
  const cells = [
    el("td", "dim number", tag),
    el("td", "", name ?? ""),
    el("td", "", value, meaning && el("span", "dim", ` ${meaning}`)),
  ];
  return el("tr", at_fault ? "at-fault" : "", ...cells);
}

export function createMessage(message) {
  const isOuch = message.fields[0]?.name !== "BeginString";
  const find = (key) => message.fields.find((field) => (isOuch ? field.name : field.tag) === key);
  const time = message.time?.slice(11, 23) ?? (isOuch ? "" : find(SENDING_TIME)?.value.slice(9, 21));
  const gist = (isOuch ? OUCH_SUMMARY : SUMMARY_TAGS)
    .map(find)
    .filter(Boolean)
    .map((field) => el("span", "", el("span", "dim", `${field.name} `), field.meaning ?? field.value));
  const fault = message.fields.find((field) => field.at_fault);
  if (fault) gist.push(el("span", "bad", `✕ ${fault.name ?? fault.tag} ${fault.value}`));
  const isBad = message.is_reject || message.name === "Garbled";
  const text = [find(TEXT)?.value, message.explanation].filter(Boolean).join(" · ");
  const summary = el(
    "summary",
    "",
    el("time", "mono dim", time ?? ""),
    el("span", "mono", `${message.direction === "in" ? "→ in " : "← out"} ${message.sequence || ""}`),
    el("b", "", isBad ? `✕ ${message.name}` : message.name),
    el("span", "gist", ...gist, text && el("span", "text", text)),
  );
  const fields = el("table", "mono", el("tbody", "", ...message.fields.map(fieldRow)));
  return el("details", `message ${message.direction} ${isBad ? "reject" : ""}`, summary, fields);
}

function showMessages() {
  const { chosen } = latest.sessions;
  const isBeingRead = chosen === shownSession && messageList.querySelector("[open]") !== null;
  setText(byId("messages-note"), isBeingRead ? "held still while a message is open" : "newest first, UTC");
  if (isBeingRead) return;
  shownSession = chosen;
  syncList(messageList, [...latest.messages].reverse(), (m) => `${m.cursor} ${m.time}`, createMessage);
}

onPart("sessions", ({ rows, total, chosen }) => {
  const create = (session) => button("row session", () => watch({ session: session.id }));
  const marked = rows.map((session) => ({ ...session, isChosen: session.id === chosen }));
  syncList(byId("session-rows"), marked, (session) => session.id, create, updateSession);
  setText(byId("sessions-note"), total > rows.length ? `${rows.length} of ${count(total)}, those logged on first` : "");
  const session = rows.find((row) => row.id === chosen);
  setText(byId("messages-title"), session ? `Messages · ${session.comp_id} on ${session.port}` : "Messages");
});
onPart("messages", showMessages);
messageList.addEventListener("toggle", showMessages, true);

onPart("setup", ({ ports, comp_id }) => {
  setText(byId("ports-note"), `TargetCompID ${comp_id}`);
  const role = (port) => (port.drop_copy ? "drop copy" : port.designation === "none" ? "" : port.designation);
  const row = (port) =>
    el(
      "div",
      "row",
      el("b", "cut", port.name),
      el("span", "mono", port.port),
      el("span", "", port.member),
      el("span", "dim", role(port) || (port.comp_id === comp_id ? "" : `to ${port.comp_id}`)),
    );
  fill(byId("ports"), ...ports.map(row));
});
