// Above the ladder: whatever restricts trading in the symbol, and for how much longer.

import { countdown } from "./clock.js";
import { button, byId, el, fact, fill, syncList } from "./dom.js";
import { shortenTimes } from "./format.js";
import { command, latest, onPart } from "./link.js";

const LIMIT_STATES = {
  limit_up: ["Limit up", "The national best bid is at the upper band. The symbol pauses if that lasts."],
  limit_down: ["Limit down", "The national best offer is at the lower band. The symbol pauses if that lasts."],
  straddle: ["Straddle", "The NBBO reaches outside the bands. Trading goes on inside them, unless you pause it."],
};
const STOPS = { halted: "Halt", paused: "Pause", quoting: "Quoting" };

function breakerAlert({ reason }, { level, resumes_at }) {
  if (!resumes_at || reason?.startsWith("MWC")) return null; // the symbol's own stop then tells of it
  const text = `No symbol can resume before ${resumes_at}.`;
  return { kind: "breaker", tone: "bad", title: `Level ${level} circuit breaker`, text, until: resumes_at };
}

function stopAlert({ state, reason, why_stopped, collars, resumes_at }, { level }) {
  if (!why_stopped) return null;
  const title = reason.startsWith("MWC") && level ? `Level ${level} circuit breaker` : `${STOPS[state]}, ${reason}`;
  return { kind: "stop", tone: "bad", title, text: why_stopped, collars, until: resumes_at };
}

function limitAlert({ luld }) {
  if (!luld || luld.state === "normal") return null;
  const [title, text] = LIMIT_STATES[luld.state];
  return { kind: "limit", tone: "warn", title, text, until: luld.pauses_at };
}

function shortSaleAlert({ short_sale_test }) {
  const text = "A short sale may not trade or show at or below the national best bid.";
  return short_sale_test ? { kind: "short", tone: "warn", title: "Short sale price test", text } : null;
}

function updateAlert(row, { tone, title, text, collars, until }) {
  row.className = `alert ${tone}`;
  const facts = el(
    "dl",
    "facts",
    collars && fact("Collars", `${collars.lower} to ${collars.upper}`),
    collars && fact("Reference", collars.reference),
    until && fact("Time left", countdown(Date.parse(until), 1)),
  );
  fill(
    row,
    el("p", "", el("b", "", title), " ", el("span", "", shortenTimes(text, latest.clock.now))),
    until || collars ? facts : null,
    until && button("", () => command("POST", "/clock", { to: until }), "Skip the wait"),
  );
}

function showAlerts() {
  const { book, rules } = latest;
  const alerts = book
    ? [breakerAlert, stopAlert, limitAlert, shortSaleAlert].map((alertFor) => alertFor(book, rules.breaker))
    : [];
  syncList(byId("alerts"), alerts.filter(Boolean), (alert) => alert.kind, () => el("div"), updateAlert);
}

onPart("book", showAlerts);
onPart("rules", showAlerts);
