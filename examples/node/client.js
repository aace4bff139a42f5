// The tutorial's FIX client. It needs Node.js 18.3 or later, and nothing else.

const { randomUUID } = require("node:crypto");
const fs = require("node:fs");
const { parseArgs } = require("node:util");
const { Session, now } = require("./session.js");

const USAGE = `node client.js buy|sell SHARES SYMBOL PRICE   log on, send a limit order and log out
node client.js check                          log on, fetch what was missed and log out
node client.js stay                           keep one order live, and reconnect when cut

--reset starts the sequence numbers at 1. LONGLIFE_HOST and LONGLIFE_PORT say where to connect.`;
const HOST = process.env.LONGLIFE_HOST ?? "127.0.0.1";
const PORT = Number(process.env.LONGLIFE_PORT ?? 9001);
const STORE = `DESK-${PORT}.numbers.json`;
const SIDES = { buy: "1", sell: "2" };
const ENDED = ["2", "4", "8", "C"]; // OrdStatus(39): filled, cancelled, rejected, expired

function fail(why, status = 1) {
  console.error(why);
  process.exit(status);
}

function sendOrder(session, side, shares, symbol, price) {
  const id = randomUUID().slice(0, 8);
  session.send("D", { 11: id, 55: symbol, 54: SIDES[side], 38: shares, 40: 2, 44: price, 60: now() });
  return id;
}

function describe(report) {
  if (report[35] !== "8" || report[39] === "8") return `Rejected: ${report[58]}`;
  const event = { 0: "accepted", F: `filled ${report[32]} at ${report[31]}`, 4: "cancelled", C: "expired" }[report[150]];
  return `Order ${report[37]} ${event ?? "changed"}, ${report[151]} left${report[43] === "Y" ? " (resent)" : ""}`;
}

function open(numbers) {
  const session = new Session("DESK", "LONGLIFE", numbers);
  session.on("gap", (due, got) => console.log(`Gap: got message ${got} where ${due} was due. Asking for a resend.`));
  session.on("report", (report) => console.log(describe(report)));
  session.on("failure", (why) => fail(`${why} If the exchange was reset, add --reset.`));
  return session;
}

// One visit. The sequence numbers wait in a file for the next.
function visit(order, reset) {
  const isNew = reset || !fs.existsSync(STORE);
  const session = open(isNew ? { nextIn: 1, nextOut: 1 } : JSON.parse(fs.readFileSync(STORE, "utf8")));
  let trouble = `${HOST}:${PORT} closed the connection`;
  session.once("ready", () => {
    if (order) sendOrder(session, ...order);
    session.logOut(); // the order's reports come before the answer to this
  });
  session.on("report", (report) => {
    if (report[35] !== "8" || report[39] === "8") process.exitCode = 1;
  });
  session.on("logout", (text) => (trouble = session.isLoggedOn ? null : `${text}. To start again at 1, add --reset`));
  session.on("close", () => {
    if (session.isLoggedOn) fs.writeFileSync(STORE, JSON.stringify(session.numbers));
    if (trouble) fail(`No session: ${session.error?.message ?? trouble}.`);
  });
  session.connect(HOST, PORT, reset);
}

// All that `longlife certify` asks of a client. It resets the numbers when it starts, and never on a reconnect.
function stay() {
  const session = open({ nextIn: 1, nextOut: 1 });
  let live = null;
  let isOver = false;
  session.on("ready", () => (live ??= sendOrder(session, "buy", 100, "ZVZZT", "10.00")));
  session.on("report", (report) => {
    if (report[35] !== "8" || report[39] === "8") fail("Stopping, since another order would be rejected too.");
    if (report[11] === live && ENDED.includes(report[39])) live = null;
  });
  session.on("logout", (text) => {
    isOver = true;
    if (!session.isLoggedOn) fail(`No session: ${text}.`);
  });
  session.on("close", () => {
    if (session.numbers.nextIn === 1 && !isOver) fail(`No session: ${session.error?.message ?? "the Logon was dropped"}.`);
    if (!isOver) setTimeout(() => session.connect(HOST, PORT, false), 1000);
  });
  session.connect(HOST, PORT, true);
}

const { values, positionals } = parseArgs({ strict: false });
const [verb] = positionals;
if (Object.keys(values).some((option) => option !== "reset")) fail(USAGE, 2);
else if (Object.hasOwn(SIDES, verb) && positionals.length === 4) visit(positionals, values.reset);
else if (verb === "check" && positionals.length === 1) visit(null, values.reset);
else if (verb === "stay" && positionals.length === 1) stay();
else fail(USAGE, 2);
