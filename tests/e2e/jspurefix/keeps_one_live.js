// jspurefix, with the CompIDs and dictionary of its own FIX 4.4 sample, doing what the plan `session` asks.
// Its argument is the HeartBtInt.

const path = require("node:path");

require("reflect-metadata");
const { AsciiSession, EmptyLogFactory, SessionLauncher } = require("jspurefix");

const home = path.dirname(require.resolve("jspurefix/package.json"));
const description = require(path.join(home, "data/session/qf-fix44.json"));
Object.assign(description, { ResetSeqNumFlag: false, HeartBtInt: Number(process.argv[2]) });
Object.assign(description.application, {
  tcp: { host: process.env.LONGLIFE_HOST, port: Number(process.env.LONGLIFE_PORT) },
  resilient: true,
  recoveryAttemptSeconds: 1,
});

class Desk extends AsciiSession {
  sent = 0;

  sendOrder() {
    this.send("D", {
      ClOrdID: `js-${++this.sent}`,
      Instrument: { Symbol: "EUR/USD" },
      Side: "2",
      TransactTime: new Date(),
      OrderQtyData: { OrderQty: 1 },
      OrdType: "2",
      Price: 1.1,
    });
  }

  onReady() {
    if (!this.sent) this.sendOrder();
  }

  // jspurefix passes duplicates on, so only news of the latest order counts.
  onApplicationMsg(msgType, view) {
    const isLatest = msgType === "8" && view.getString("ClOrdID") === `js-${this.sent}`;
    if (isLatest && view.getString("OrdStatus") === "2") this.sendOrder();
  }

  onLogon() {
    return true;
  }

  onDecoded() {}

  onEncoded() {}

  onStopped() {}
}

class Launcher extends SessionLauncher {
  makeFactory() {
    return { makeSession: (config) => new Desk(config) };
  }
}

new Launcher(description, null, new EmptyLogFactory()).run().then(() => process.exit(0));
