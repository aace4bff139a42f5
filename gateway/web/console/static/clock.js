// The exchange clock, carried forward between pictures, and the countdowns that run by it.

import { byId, el, onSubmit, setOptions, setPill, setText } from "./dom.js";
import { dateOf, timeLeft, timeOf } from "./format.js";
import { command, isLive, onPart } from "./link.js";

const TICK_MS = 50;
const PHASES = { closed: "Closed", pre_market: "Pre-market", market: "Market Hours", post_market: "Post-market" };
const DAY_EVENTS = { system_open: "Pre-market", open: "The open", close: "The close", system_close: "End of day" };
const DAY_MS = 86400000;

let base = null;

const nowMs = () => base.ms + (isLive() ? (performance.now() - base.receivedAt) * base.speed : 0);

// A bar and a number that run down to the exchange time given, then hide.
export function countdown(endsMs, lengthMs) {
  const node = el("span", "countdown", el("span", "bar"), el("span", "left"));
  Object.assign(node.dataset, { endsMs, lengthMs });
  runDown(node, nowMs());
  return node;
}

function runDown(node, now) {
  const leftMs = node.dataset.endsMs - now;
  node.hidden = leftMs <= 0;
  node.firstChild.style.transform = `scaleX(${Math.min(1, leftMs / node.dataset.lengthMs)})`;
  setText(node.lastChild, timeLeft(leftMs));
}

function tick() {
  if (!base) return;
  const now = nowMs();
  const eastern = new Date(now + base.offsetMs).toISOString();
  setText(byId("now"), `${dateOf(eastern)} ${timeOf(eastern).slice(0, base.speed ? 8 : 12)} ET`);
  for (const node of document.querySelectorAll(".countdown:not([hidden])")) runDown(node, now);
}

function landmarks(clock) {
  const day = Object.entries(DAY_EVENTS).map(([name, text]) => clock.day && [clock.day[name], text]);
  const all = [...day, [clock.review_due, "ELO review"], [clock.period_end, "Period end"]];
  const ahead = all.filter((mark) => mark?.[0] && Date.parse(mark[0]) > base.ms);
  const when = (time) => (dateOf(time) === dateOf(clock.now) ? timeOf(time).slice(0, 5) : dateOf(time));
  return [...ahead.map(([time, text]) => [time, `${text}, ${when(time)}`]), ["", "This time tomorrow"]];
}

onPart("clock", (clock) => {
  const ms = Date.parse(clock.now);
  const speed = clock.mode === "manual" ? 0 : Number(clock.speed);
  base = { ms, speed, offsetMs: Date.parse(`${clock.now.slice(0, -6)}Z`) - ms, receivedAt: performance.now() };
  byId("phase").hidden = false;
  setPill(byId("phase"), PHASES[clock.phase], clock.phase === "market" ? "" : "warn");
  setText(byId("clock-mode"), speed === 0 ? "manual" : speed === 1 ? "" : `×${clock.speed}`);
  setOptions(byId("jump").elements.to, landmarks(clock));
  tick();
});

for (const step of document.querySelectorAll("[data-step]")) {
  step.addEventListener("click", () => command("POST", "/clock", { advance_ms: Number(step.dataset.step) }));
}
onSubmit(byId("jump"), ({ to }) => command("POST", "/clock", to ? { to } : { advance_ms: DAY_MS }));
setInterval(tick, TICK_MS);
