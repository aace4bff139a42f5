// Starts the console: its views, theme and keyboard shortcuts. Each other module listens for its own parts.

import "./alerts.js";
import "./bands.js";
import "./blotter.js";
import "./controls.js";
import "./faults.js";
import "./findings.js";
import "./guide.js";
import "./members.js";
import "./protections.js";
import "./quote.js";
import "./sessions.js";
import "./trades.js";
import "./venues.js";
import { byId } from "./dom.js";
import { focusQueue } from "./ladder.js";
import { subject, watch } from "./link.js";
import { startTicket } from "./ticket.js";

const tabs = [...document.querySelectorAll("[data-view]")];
const views = tabs.map((tab) => tab.dataset.view);

function showView(view, changes = {}) {
  for (const tab of tabs) {
    tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
    byId(tab.dataset.view).hidden = tab.dataset.view !== view;
  }
  watch({ view, ...changes });
}

function followAddress() {
  const place = new URLSearchParams(location.hash.slice(1));
  showView(views.includes(place.get("view")) ? place.get("view") : views[0], { symbol: place.get("symbol") ?? "" });
}

function switchTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
}

const inMarket = (action) => () => {
  if (subject.view !== "market") showView("market");
  action();
};

const SHORTCUTS = {
  ...Object.fromEntries(views.map((view, index) => [index + 1, () => showView(view)])),
  b: inMarket(() => startTicket("buy")),
  s: inMarket(() => startTicket("sell")),
  q: inMarket(focusQueue),
  "/": () => {
    showView("blotter");
    byId("search").select();
  },
  "?": () => byId("keys-dialog").showModal(),
};

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  if (event.target.matches("input:not([type=radio], [type=checkbox]), select")) {
    if (event.key === "Escape") event.target.blur();
  } else if (Object.hasOwn(SHORTCUTS, event.key)) {
    event.preventDefault();
    SHORTCUTS[event.key]();
  }
});

for (const tab of tabs) tab.addEventListener("click", () => showView(tab.dataset.view));
byId("theme").addEventListener("click", switchTheme);
byId("show-keys").addEventListener("click", SHORTCUTS["?"]);
addEventListener("hashchange", followAddress);
if (localStorage.getItem("theme")) document.documentElement.dataset.theme = localStorage.getItem("theme");
followAddress();
