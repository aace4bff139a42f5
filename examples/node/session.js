// The client's side of a FIX 4.4 session: framing, sequence numbers, resends and heartbeats.
// It emits "ready" when it is logged on and has missed nothing, "report", "gap", "logout", "failure" and "close".

const { EventEmitter } = require("node:events");
const net = require("node:net");

const SOH = "\x01";
const HEARTBEAT_S = 5;
const SESSION_LEVEL = [..."01245A"];
const [HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON] = SESSION_LEVEL;

const now = () => new Date().toISOString().replace(/-|Z/g, "").replace("T", "-");
const checkSum = (text) => String(Buffer.from(text, "latin1").reduce((sum, byte) => sum + byte, 0) % 256).padStart(3, "0");
const encode = (fields) => Object.entries(fields).map(([tag, value]) => `${tag}=${value}${SOH}`).join("");
const decode = (text) => Object.fromEntries(text.split(SOH).map((field) => field.split(/=(.*)/s, 2)));

class Session extends EventEmitter {
  // `numbers` is { nextIn, nextOut }. Keep them between connections, or you cannot tell what you missed.
  constructor(sender, target, numbers) {
    super();
    Object.assign(this, { sender, target, numbers, sent: new Map() });
  }

  connect(host, port, reset) {
    Object.assign(this, { unread: "", gapEnd: 0, isLoggedOn: false, isLeaving: false, error: null });
    this.socket = net.connect({ host, port, noDelay: true });
    this.socket.setEncoding("latin1");
    this.socket.on("connect", () => this.send(LOGON, { 98: 0, 108: HEARTBEAT_S, ...(reset && { 141: "Y" }) }));
    this.socket.on("data", (text) => this.read(text));
    this.socket.on("error", (error) => (this.error = error));
    this.socket.on("close", () => {
      clearTimeout(this.idle);
      clearTimeout(this.silence);
      this.emit("close");
    });
    this.expectTraffic();
  }

  expectTraffic() {
    clearTimeout(this.silence);
    this.silence = setTimeout(() => this.socket.destroy(new Error("the exchange is silent")), 3000 * HEARTBEAT_S);
  }

  send(type, fields = {}) {
    const number = this.numbers.nextOut++;
    if (!SESSION_LEVEL.includes(type)) this.sent.set(number, { type, fields, time: now() });
    this.write(type, number, {}, fields);
  }

  logOut() {
    if (!this.isLeaving) this.send(LOGOUT);
    this.isLeaving = true;
  }

  write(type, number, header, fields) {
    const body = `35=${type}${SOH}` + encode({ 34: number, 49: this.sender, 52: now(), 56: this.target, ...header }) + encode(fields);
    const message = `8=FIX.4.4${SOH}9=${body.length}${SOH}${body}`;
    this.socket.write(`${message}10=${checkSum(message)}${SOH}`, "latin1");
    clearTimeout(this.idle);
    this.idle = setTimeout(() => this.send(HEARTBEAT), 1000 * HEARTBEAT_S);
  }

  read(text) {
    this.expectTraffic();
    this.unread += text;
    for (let found; (found = /^(.*?\x01)10=(\d{3})\x01/s.exec(this.unread)); ) {
      this.unread = this.unread.slice(found[0].length);
      if (checkSum(found[1]) === found[2]) this.receive(decode(found[1])); // a garbled one shows later, as a gap
    }
  }

  receive(message) {
    const [type, number, due] = [message[35], Number(message[34]), this.numbers.nextIn];
    if (type === LOGOUT) {
      if (number === due) this.numbers.nextIn++;
      if (this.isLoggedOn) this.logOut();
      this.socket.end();
      return this.emit("logout", message[58]);
    }
    if (number < due) {
      // With PossDupFlag(43) it is a repeat of what we have had.
      if (message[43] !== "Y") this.emit("failure", `The exchange sent message ${number}, but ${due} was due.`);
      return;
    }
    if (type === LOGON) this.isLoggedOn = true;
    if (type === RESEND_REQUEST) this.resend(Number(message[7]), Number(message[16]) || Infinity);
    if (type === TEST_REQUEST) this.send(HEARTBEAT, { 112: message[112] });
    if (number > due) {
      // Drop this one, and ask once for everything from the gap on.
      if (due > this.gapEnd) {
        this.emit("gap", due, number);
        this.send(RESEND_REQUEST, { 7: due, 16: 0 });
      }
      this.gapEnd = Math.max(this.gapEnd, number);
      return;
    }
    this.numbers.nextIn = type === SEQUENCE_RESET ? Number(message[36]) : number + 1;
    if (!SESSION_LEVEL.includes(type)) this.emit("report", message);
    if (this.numbers.nextIn > this.gapEnd && !this.isLeaving) this.emit("ready");
  }

  // Orders go again as they were. A gap fill stands in for anything else.
  resend(first, last) {
    for (let number = first; number <= Math.min(last, this.numbers.nextOut - 1); number++) {
      const gapFill = { type: SEQUENCE_RESET, fields: { 123: "Y", 36: number + 1 }, time: now() };
      const { type, fields, time } = this.sent.get(number) ?? gapFill;
      this.write(type, number, { 43: "Y", 122: time }, fields);
    }
  }
}

module.exports = { Session, now };
