/**
 * A script is a list of calls, such as `"send:300 receiveMany*2 close@1"`. A call is a method of the
 * subject, then optionally `:bytes` of each message, `*size` of a batch, and `@index` of the channel
 * or structure. Messages are numbered from 1 across a scenario, so each is unique.
 *
 * A method whose name ends in `Async` is awaited, unless `&` ends the call. `engine/player.ts` has
 * the events that a script can have between its calls, such as `abort`.
 */

/** Results of a call, besides messages, cells and counts. `NONE` is full or empty. */
export const [OK, NONE, CLOSED, REVOKED, ROLE_HELD, TORN, ABORTED] = [0, -1, -2, -3, -4, -5, -6];
/** Closed with a reason. */
export const FAILED = -7;
export const RESULT_NAMES = [
  "ok",
  "none",
  "closed",
  "revoked",
  "role held",
  "torn",
  "aborted",
  "failed",
];

/** For a message whose size does not matter. With the default codec it is a small object. */
export const DEFAULT_BYTES = 9;

export function repeat(script, times) {
  return Array(times).fill(script).join(" ");
}

/** Whether its subject checks a ledger, in place of a history that has to be linearizable. */
export const hasLedger = ({ pool, heap, broadcast }) => Boolean(pool || heap || broadcast);

/** The closing checks: drain, fill to the brim, drain again, and look for leaks. */
function epilogue({ algorithm, structures, capacity, cells, maxMessageBytes, channels = 1 }) {
  if (structures?.length === 0) return repeat("allocate", cells + 1);
  const drain = repeat("receive@", capacity + 1);
  const largest = maxMessageBytes ? `${repeat(`send:${maxMessageBytes}@`, 2)} ${drain}` : "";
  const refill = `size@ ${drain} ${repeat("send@", capacity + 1)} ${drain} ${largest}`;
  const script = algorithm === undefined ? refill : `${refill} dropped@ drained@`;
  const targets = Array.from({ length: structures?.length ?? channels }, (_, target) => target);
  return `${targets.map((target) => script.replaceAll("@", `@${target}`)).join(" ")} leaks`;
}

export function parseScripts(scenario) {
  const messages = [undefined];
  const parse = (name, source, leased = false) => ({
    name,
    leased,
    isAsync: source.includes("Async"),
    calls: source.split(" ").filter(Boolean).map((text) => {
      const [, method, bytes = DEFAULT_BYTES, size = 1, target = 0, loose] =
        /^(\w+)(?::(\d+))?(?:\*(\d))?(?:@(\d))?(&)?$/.exec(text);
      const call = { text, method, size: Number(size), target: Number(target), messages: [] };
      Object.assign(call, {
        bytes: Number(bytes),
        isAsync: method.endsWith("Async"),
        awaited: loose === undefined,
      });
      for (let i = 0; /send|write/i.test(method) && i < call.size; i++) {
        call.messages.push({ id: messages.length, bytes: Number(bytes), target: call.target });
        messages.push(call.messages[i]);
      }
      return call;
    }),
  });
  return {
    messages,
    before: parse("before", scenario.before ?? "", scenario.leased === "before"),
    threads: scenario.threads.map((text, i) => parse(`thread ${i}`, text, i === scenario.leased)),
    after: parse("after", hasLedger(scenario) ? "audit" : epilogue(scenario)),
  };
}
