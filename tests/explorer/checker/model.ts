/**
 * The sequential specification: bounded queues or stacks that can be closed, one lease, and a pool.
 * Each export but the first makes an effect, which maps a state to the states that can follow.
 */

export function initialState(queueCount) {
  return {
    /** `sent` has the id of every message that was ever accepted. */
    queues: Array(queueCount).fill({
      items: [],
      sent: [],
      dropped: 0,
      finished: 0,
      closed: false,
      failed: false,
    }),
    /** How many messages had been sent when the lease was revoked. */
    revokedAt: null,
    /** For each script, how many had been sent when its flush began. */
    marks: {},
    /** The allocated cells, as a set of bits. */
    cells: 0,
  };
}

function change(state, target, changes) {
  return [{ ...state, queues: state.queues.with(target, { ...state.queues[target], ...changes }) }];
}

const taken = ({ sent, items }) => sent.length - items.length;

export const isRevoked = (state) => state.revokedAt !== null;
export const isDrained = ({ closed, items }) => closed && items.length === 0;

/** Changes nothing, and is legal where `holds(queue, state)`. */
export const observe = (target, holds) => (state) =>
  holds(state.queues[target], state) ? [state] : [];

/** Legal in an open queue where `fits(queue)`. */
export const put = (message, fits) => (state) => {
  const queue = state.queues[message.target];
  if (queue.closed || !fits(queue)) return [];
  return change(state, message.target, {
    items: [...queue.items, message],
    sent: [...queue.sent, message.id],
  });
};

/** A `leased` receiver must not get a message that was sent after its revocation. */
export const take = (target, id, leased) => (state) => {
  const queue = state.queues[target];
  if (queue.items[0]?.id !== id) return [];
  if (leased && isRevoked(state) && taken(queue) >= state.revokedAt) return [];
  return change(state, target, { items: queue.items.slice(1) });
};

export const pop = (target, id) => (state) => {
  const { items } = state.queues[target];
  return items.at(-1)?.id === id ? change(state, target, { items: items.slice(0, -1) }) : [];
};

const drop = (target) => (state) => {
  const { items, dropped } = state.queues[target];
  return items.length === 0
    ? []
    : change(state, target, { items: items.slice(1), dropped: dropped + 1 });
};

export const mayDrop = (target) => (state) => [state, ...drop(target)(state)];

/** In one step, drops the oldest message of a full queue and adds `message`. */
export const force = (message, capacity) => (state) => {
  const full = state.queues[message.target].items.length === capacity;
  return (full ? drop(message.target)(state) : [state]).flatMap(put(message, () => true));
};

export const close = (target) => (state) => change(state, target, { closed: true });

/** Closes with a reason, unless the queue is closed already. */
export const fail = (target) => (state) =>
  state.queues[target].closed ? [state] : change(state, target, { closed: true, failed: true });

export const finish = (target, senders) => (state) => {
  const { finished, closed } = state.queues[target];
  return change(state, target, {
    finished: finished + 1,
    closed: closed || finished + 1 >= senders,
  });
};

export const revoke = () => (state) => [{
  ...state,
  revokedAt: state.revokedAt ?? state.queues[0].sent.length,
}];

export const mark = (target, name) => (state) => [{
  ...state,
  marks: { ...state.marks, [name]: state.queues[target].sent.length },
}];

export const flushed = (target, name) =>
  observe(target, (queue, { marks }) => taken(queue) >= marks[name]);

/** Allocates or releases a cell. */
export const own = (cell, owned) => (state) =>
  (state.cells >> cell & 1) === Number(owned) ? [] : [{ ...state, cells: state.cells ^ 1 << cell }];
