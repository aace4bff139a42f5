// Values as people read them. Prices stay the strings that the exchange sent.

const counter = new Intl.NumberFormat("en-US");
const abbreviator = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const count = (number) => counter.format(number);

// For a narrow column: 12,300 as it is, and 1,230,000 as 1.23M.
export const briefCount = (number) => (number < 100000 ? counter : abbreviator).format(number);

export const words = (name) => name.replaceAll("_", " ");

export const dateOf = (time) => time.slice(0, 10);

export function timeOf(time) {
  const [, seconds, decimals = ""] = time.match(/T([\d:]{8})(?:\.(\d+))?/);
  return `${seconds}.${decimals.padEnd(3, "0").slice(0, 3)}`;
}

// Rounded up: 0.7s, 4:59 or 17:30:00.
export function timeLeft(ms) {
  if (ms < 60000) return `${(Math.ceil(ms / 100) / 10).toFixed(1)}s`;
  const seconds = Math.ceil(ms / 1000);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60].slice(seconds < 3600 ? 1 : 0);
  return parts.map((part, index) => String(part).padStart(index ? 2 : 1, "0")).join(":");
}

// In a sentence from the exchange, a time that falls on the same day as `now` needs no date.
export function shortenTimes(sentence, now) {
  return sentence.replace(/[\d-]{10}T[\d:.]+-\d\d:\d\d/g, (time) =>
    dateOf(time) === dateOf(now) ? timeOf(time) : time,
  );
}

export const percent = (share) => (share === null ? null : `${(share * 100).toFixed(1)}%`);

// Rounded down, so that a ratio just under the threshold never reads as the threshold.
export function ratioOf({ counted, early }) {
  return counted ? `${(Math.floor(((counted - early) * 10000) / counted) / 100).toFixed(2)}%` : null;
}

// The exchange's own members, for the background market, have lower-case names and no ClOrdIDs worth showing.
export const ownerOf = ({ member, cl_ord_id }) => (/[a-z]/.test(member) ? member : `${member} ${cl_ord_id}`);

export const isLiveOrder = (order) => order.status === "live" || order.status === "pending_cancel";

export const sideTone = (side) => (side === "buy" ? "buy" : "sell");
