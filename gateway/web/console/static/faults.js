// Faults on demand, for a session or the UDP feed.

import { byId, el, fill, notify, onSubmit, setOptions } from "./dom.js";
import { command, onPart } from "./link.js";

// Kind: its name, and the fields or groups of fields that it takes.
const FAULTS = {
  disconnect: ["Cut the connection", "session"],
  logout: ["Log the session out", "session"],
  skip_sequence: ["Skip outbound sequence numbers", "session", "count"],
  demand_resend: ["Demand a resend", "session", "count"],
  duplicate: ["Send reports again as PossDup", "session", "count"],
  garble: ["Garble the next messages", "session", "count"],
  delay: ["Delay reports", "session", "ms"],
  silence: ["Go silent", "session", "ms"],
  reject_order: ["Reject the next orders", "session", "count"],
  reject_cancel: ["Reject the next cancels", "session", "count"],
  reject_replace: ["Reject the next replaces", "session", "count"],
  fill: ["Fill the next order", "session", "fills"],
  race: ["Fill just before the next request", "session", "shares"],
  lose_request: ["Lose the next request, and cut", "session"],
  heartbeat: ["Send a Heartbeat", "session"],
  test_request: ["Send a TestRequest", "session"],
  set_sequence: ["Set sequence numbers", "session", "numbers"],
  drop: ["UDP feed: drop packets", "count"],
  repeat: ["UDP feed: repeat packets", "count"],
  reorder: ["UDP feed: reorder packets", "count"],
};
const TEXT_FIELDS = ["kind", "port", "comp_id", "price"];

const form = byId("fault");

function showFields() {
  const taken = FAULTS[form.elements.kind.value];
  for (const label of form.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !taken.includes(label.dataset.for) && !taken.includes(label.control.name);
  }
}

onSubmit(form, async (values) => {
  // What is not a number goes as it is, so that the exchange says what is wrong with it.
  const typed = ([name, value]) => [name, TEXT_FIELDS.includes(name) || !/^\d+$/.test(value) ? value : Number(value)];
  const fault = Object.fromEntries(
    Object.entries(values)
      .filter(([, value]) => value)
      .map(typed),
  );
  if (values.shares) fault.shares = values.shares.split(/[ ,]+/).map((size) => typed(["shares", size])[1]);
  const answer = await command("POST", "port" in values ? "/faults" : "/feed/faults", fault);
  if (answer) notify(answer.armed ? "Armed. It waits for its session." : "Fault injected.");
});

byId("disarm").addEventListener("click", async () => {
  if (await command("DELETE", "/faults")) notify("Every fault is disarmed.");
});

onPart("setup", ({ ports }) =>
  setOptions(
    form.elements.port,
    ports.map(({ name }) => [name, name]),
  ),
);
onPart("faults", (faults) => {
  const line = ({ kind, comp_id, port }) =>
    `Armed for ${comp_id ?? "any session"} on ${port}: ${FAULTS[kind]?.[0] ?? kind}`;
  fill(byId("armed"), ...faults.map((fault) => el("li", "warn", line(fault))));
});

setOptions(
  form.elements.kind,
  Object.entries(FAULTS).map(([kind, [name]]) => [kind, name]),
);
form.elements.kind.addEventListener("change", showFields);
showFields();
