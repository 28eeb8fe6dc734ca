/**
 * What each call promises, given its results, as effects on the model.
 *
 * A call's `ordered` effects happen one after another within it. A batch is not atomic, so it has
 * one for each message. The `anytime` effect must hold at some moment of the call: it is the reason
 * why a batch stopped short.
 */

import * as model from "./model.ts";
import { ABORTED, CLOSED, FAILED, NONE, OK, REVOKED, ROLE_HELD } from "./script.ts";

export const CHUNK_BYTES = 128;
export const SHORT_BYTES = 254;

const ILLEGAL = { ordered: [() => []] };
const { observe } = model;

function chunksOf({ shortBytes = SHORT_BYTES }, messages) {
  return messages.reduce(
    (sum, { bytes }) => sum + (bytes > shortBytes ? Math.ceil(bytes / CHUNK_BYTES) : 0),
    0,
  );
}

function isOverBudget(scenario, items, added) {
  return chunksOf(scenario, added) > 0 &&
    chunksOf(scenario, [...items, ...added]) > scenario.byteBudget / CHUNK_BYTES;
}

const isEnd = (result) => result === CLOSED || result === FAILED;
const endsSo = ({ closed, failed }, end) => closed && failed === (end === FAILED);

/** Results: how many messages went, and why no more did. */
function sends({ scenario, call: { messages, target }, alone }, [sent, end]) {
  const { capacity, scarce } = scenario;
  // Concurrent senders may overshoot the byte budget. One that is alone may not.
  const ordered = messages.slice(0, sent).map((message) =>
    model.put(
      message,
      ({ items }) =>
        items.length < capacity && !(alone && isOverBudget(scenario, items, [message])),
    )
  );
  if (end === OK || end === ABORTED) return { ordered };
  if (isEnd(end)) return { ordered: [...ordered, observe(target, (queue) => endsSo(queue, end))] };
  if (end !== NONE) return ILLEGAL;
  const hasNoRoom = ({ items, sent: accepted, closed }) => {
    const wanted = messages.slice(0, sent + 1).filter(({ id }) => !accepted.includes(id));
    return !closed &&
      (items.length + wanted.length > capacity || isOverBudget(scenario, items, wanted) ||
        (scarce && !alone && chunksOf(scenario, wanted) > 0));
  };
  return { ordered, anytime: observe(target, hasNoRoom) };
}

/** Results: the messages, or why there was none. */
function receives({ scenario, call: { target, size }, script: { leased } }, results) {
  if (isEnd(results[0])) {
    return {
      ordered: [observe(target, (queue) => model.isDrained(queue) && endsSo(queue, results[0]))],
    };
  }
  const ids = results.filter((result) => result !== NONE);
  const take = scenario.structures?.[target] === "TreiberStack" ? model.pop : model.take;
  const ordered = ids.map((id) => take(target, id, leased));
  if (ids.length === size) return { ordered };
  const exhausted = ({ items }, state) =>
    items.every(({ id }) => ids.includes(id)) || (leased && model.isRevoked(state));
  return { ordered, anytime: observe(target, exhausted) };
}

const reads = (read) => ({ call }, [result]) => ({
  ordered: [observe(call.target, (queue) => Number(read(queue)) === result)],
});

const nothing = () => ({ ordered: [] });

const CONTRACTS = {
  send: sends,
  sendSync: sends,
  sendMany: sends,
  sendManySync: sends,
  sendCell: sends,
  receive: receives,
  receiveSync: receives,
  receiveMany: receives,
  receiveManySync: receives,
  receiveCell: receives,
  peek: reads(({ items }) => items[0]?.id ?? NONE),
  size: reads(({ items }) => items.length),
  dropped: reads(({ dropped }) => dropped),
  closed: reads(({ closed }) => closed),
  drained: reads(model.isDrained),
  leaks: reads(() => 0),
  close: ({ call }) => ({ ordered: [model.close(call.target)] }),
  fail: ({ call }) => ({ ordered: [model.fail(call.target)] }),
  finishSync: ({ scenario, call }) => ({ ordered: [model.finish(call.target, scenario.senders)] }),
  finishAgain: nothing,
  revoke: () => ({ ordered: [model.revoke()] }),
  detach: nothing,
  closeIfServed: ({ call }, [served]) => ({ ordered: served ? [model.close(call.target)] : [] }),

  abortStreamAsync: ({ scenario, call }) => ({
    ordered: scenario.preventClose ? [] : [model.fail(call.target)],
  }),

  /** It looks for a failure first, and then counts as one of the senders. */
  closeStreamAsync({ scenario: { senders = 1, preventClose }, call: { target } }, [end = OK]) {
    if (end !== OK) return { ordered: [observe(target, (queue) => endsSo(queue, end))] };
    const sound = observe(target, ({ failed }) => !failed);
    return { ordered: preventClose ? [sound] : [sound, model.finish(target, senders)] };
  },

  forceSend({ scenario, call: { messages, target } }, [, end]) {
    const { capacity } = scenario;
    // To make room in the byte budget, a long message drops others one by one before it is sent.
    const drops = Array(chunksOf(scenario, messages) > 0 ? 2 * capacity : 0).fill(
      model.mayDrop(target),
    );
    const last = end === OK
      ? model.force(messages[0], capacity)
      : observe(target, ({ closed }) => closed && end === CLOSED);
    return { ordered: [...drops, last] };
  },

  flushSync: ({ call: { target }, script: { name } }, [end]) => ({
    ordered: end === CLOSED
      ? [observe(target, ({ closed }) => closed)]
      : [model.mark(target, name), model.flushed(target, name)],
  }),

  selectSync: ({ script }, [id, index]) => ({
    ordered: [
      id === CLOSED
        ? observe(0, (_, { queues }) => queues.every(model.isDrained))
        : model.take(index, id, script.leased),
    ],
  }),

  allocate: ({ scenario }, [cell]) => ({
    ordered: [
      cell === NONE
        ? observe(0, (_, { cells }) => cells === 2 ** (scenario.cells + 1) - 2)
        : model.own(cell, true),
    ],
  }),

  release(_, [cell]) {
    if (cell === NONE) return { ordered: [] };
    return cell > 0 ? { ordered: [model.own(cell, false)] } : ILLEGAL;
  },
};

for (
  const event of ["busy", "turn", "stall", "die", "stallOnWake", "awaitStall", "expire", "abort"]
) {
  CONTRACTS[event] = nothing;
}
for (const name of ["send", "sendMany", "receive", "receiveMany", "select", "flush", "finish"]) {
  CONTRACTS[`${name}Async`] = CONTRACTS[`${name}Sync`];
}
CONTRACTS.writeAsync = sends;
CONTRACTS.nextAsync = CONTRACTS.readAsync = receives;

/** `context` is `{ scenario, script, call, alone }`. Returns `{ ordered, anytime }`. */
export function effectsOf(context, results) {
  const { scenario, script, call, alone } = context;
  if (results[0] === ROLE_HELD) return scenario.contested && !alone ? { ordered: [] } : ILLEGAL;
  if (results[0] === ABORTED) return nothing();
  const revoked = (expected) => observe(0, (_, state) => model.isRevoked(state) === expected);
  if (results[0] === REVOKED) return script.leased ? { ordered: [revoked(true)] } : ILLEGAL;
  const effects = CONTRACTS[call.method](context, results);
  return script.leased ? { ...effects, ordered: [revoked(false), ...effects.ordered] } : effects;
}
