/**
 * Plain objects as programs send them. Each is made anew, and its strings vary from one to the next,
 * apart from those that a real record repeats too. A receiver checks an id, a number and a string.
 */

const VARIANTS = 997;

/** Parsed text is flat, as that from a socket or a file is, where a concatenation is not. */
function variants(make: (i: number) => string): string[] {
  return JSON.parse(JSON.stringify(Array.from({ length: VARIANTS }, (_, i) => make(i))));
}

const users = variants((i) => `u${(i * 48_271).toString(36)}`);
const paths = variants((i) =>
  `/shop/${["cart", "search", "items"][i % 3]}/${i * 104_729}?ref=${i}`
);
const traces = variants((i) => (i * 0x9e3779b1).toString(16).padStart(16, "0"));

export interface Sample {
  readonly id: number;
  readonly at: number;
  readonly user: string;
  readonly [key: string]: unknown;
}

export function isIntact({ id, at, user }: Sample): boolean {
  return at === id / 8 && user === users[id % VARIANTS];
}

function small(id: number): Sample {
  return { id, at: id / 8, user: users[id % VARIANTS], kind: "click" };
}

function log(id: number): Sample {
  const variant = id % VARIANTS;
  return {
    id,
    at: id / 8,
    level: variant % 50 === 0 ? "warn" : "info",
    service: "checkout",
    host: "node-eu-west-17",
    user: users[variant],
    trace: traces[variant],
    http: {
      verb: "POST",
      path: paths[variant],
      status: 200 + variant % 3,
      client: { agent: "curl/8.5.0 (x86_64-pc-linux-gnu)", secure: true },
    },
    labels: ["payments", "blue"],
    tookMs: variant / 7,
    text: "handled the request",
  };
}

const EVENTS: readonly ((id: number, at: number, user: string, text: string) => Sample)[] = [
  (id, at, user) => ({ id, at, user, type: "login" }),
  (id, at, user) => ({ id, at, user, type: "logout", idle: false }),
  (id, at, user, path) => ({ id, at, user, type: "view", path }),
  (id, at, user) => ({ id, at, user, type: "move", x: at + 0.5, y: id & 1023 }),
  (id, at, user) => ({ id, at, user, type: "scroll", top: id & 4095, height: 900 }),
  (id, at, user, query) => ({ id, at, user, type: "search", query, hits: id & 63 }),
  (id, at, user) => ({ id, at, user, type: "add", sku: id >> 3, quantity: 1, price: 19.99 }),
  (id, at, user) => ({ id, at, user, type: "remove", sku: id >> 3 }),
  (id, at, user) => ({ id, at, user, type: "pay", amount: at + 0.25, currency: "EUR" }),
  (id, at, user, source) => ({ id, at, user, type: "error", source, line: id & 255, fatal: null }),
  (id, at, user) => ({ id, at, user, type: "resize", size: { width: 1280, height: id & 1023 } }),
];

function mixed(id: number): Sample {
  const variant = id % VARIANTS;
  return EVENTS[variant % EVENTS.length](id, id / 8, users[variant], paths[variant]);
}

export const RECORDS = { small, log, mixed };
