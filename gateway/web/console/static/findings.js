// What clients got wrong, each with the messages that show it.

import { byId, el, pill, setPill, setText, syncList } from "./dom.js";
import { count } from "./format.js";
import { onPart } from "./link.js";
import { createMessage } from "./sessions.js";

const tone = (severity) => (severity === "error" ? "bad" : "warn");

function createFinding(finding) {
  const who = el("span", "who-did", el("b", "", finding.comp_id || "(no name)"), ` on ${finding.port}`);
  const title = el("h2", "mono", finding.code);
  const header = el("header", "", pill(finding.severity, tone(finding.severity)), title, who, el("span", "dim times"));
  const part = (name, text) => [el("dt", "dim", name), el("dd", "", text)];
  const parts = [
    ...part("What happened", finding.what),
    ...part("Why it matters", finding.why),
    ...part("What to change", finding.remedy),
  ];
  const messages = el("div", "shown-by", ...finding.messages.map(createMessage));
  return el("section", "panel finding", header, el("dl", "", ...parts), messages);
}

function updateFinding(node, finding) {
  setText(node.querySelector(".times"), finding.count === 1 ? "once" : `${count(finding.count)} times`);
}

onPart("findings", ({ rows, total }) => {
  const keyOf = (finding) => JSON.stringify([finding.code, finding.port, finding.comp_id, finding.what]);
  syncList(byId("finding-rows"), rows, keyOf, createFinding, updateFinding);
  const more = `The first ${rows.length} of ${count(total)}. GET /findings has them all.`;
  setText(byId("findings-note"), total > rows.length ? more : "");
});

onPart("finding_counts", ({ errors, warnings }) => {
  const badge = byId("findings-badge");
  badge.hidden = errors + warnings === 0;
  setPill(badge, count(errors + warnings), tone(errors ? "error" : "warning"));
});
