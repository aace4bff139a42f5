// The operator's controls for the symbol on show, and for the exchange as a whole.

import { byId, notify, onSubmit, setOptions } from "./dom.js";
import { command, latest, onPart } from "./link.js";

export const symbolInPath = () => encodeURIComponent(byId("symbol").value);

onSubmit(byId("away"), ({ bid, ask }) =>
  command("PUT", `/quotes/${symbolInPath()}`, { bid: bid || null, ask: ask || null }),
);

const haltReason = byId("halting").elements.reason;

// A halt may still take another reason, or be made to outlast a circuit breaker.
function offerHalt() {
  const { book } = latest;
  const isHalted = book?.state === "halted" && !book.resumes_at;
  byId("halt").disabled = !book || (isHalted && ["", book.reason].includes(haltReason.value));
  byId("resume").disabled = !book || book.state === "trading";
}

onSubmit(byId("halting"), ({ reason }) =>
  command("POST", `/symbols/${symbolInPath()}/halt`, { reason: reason || null }),
);
onSubmit(byId("resuming"), ({ ms }) =>
  command("POST", `/symbols/${symbolInPath()}/resume`, { quote_only_ms: ms ? Number(ms) : null }),
);
onPart("rules", ({ halt_reasons }) => {
  const reasons = Object.entries(halt_reasons).map(([code, meaning]) => [code, `${code}: ${meaning}`]);
  setOptions(haltReason, [["", "None"], ...reasons]);
});
onPart("book", offerHalt);
haltReason.addEventListener("change", offerHalt);

onPart("background", ({ enabled }) => (byId("background").checked = enabled));
byId("background").addEventListener("change", async ({ target }) => {
  if (!(await command("PUT", "/background", { enabled: target.checked }))) target.checked = latest.background.enabled;
});

byId("reset").addEventListener("click", () => {
  byId("reset-dialog").returnValue = "";
  byId("reset-dialog").showModal();
});
byId("reset-dialog").addEventListener("close", async ({ target }) => {
  if (!target.returnValue) return;
  const body = { keep_sessions: target.returnValue === "keep" };
  if (await command("POST", "/reset", body)) notify("The exchange was reset.");
});
