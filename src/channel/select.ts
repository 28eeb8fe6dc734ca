/** Receiving from whichever of several channels has a message. */

import { describe } from "../checks.ts";
import type { Receiver } from "./receiver.ts";
import { receiverOf, SharedChannel } from "./shared_channel.ts";
import { Blocker } from "../waiting/blocker.ts";
import type { Parking } from "../waiting/condition.ts";
import { PENDING, WaiterList } from "../waiting/waiter_list.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  WAIT_KEYS,
  type WaitOptions,
} from "../waiting/options.ts";
import { rejected, resolved } from "../waiting/turn.ts";

/** Options of {@linkcode selectSync}. */
export interface SelectSyncOptions extends BlockingOptions {
  /** Always prefers the earlier channel. By default the one served longest ago goes first. */
  priority?: boolean;
}

/** Options of {@linkcode select}. */
export interface SelectOptions extends SelectSyncOptions, WaitOptions {}

/** Any channel, whatever its messages. */
export interface Selectable {
  /** Gives the type of the messages. */
  tryReceive(): unknown;
}

/** A message, and which channel it came from. Checking `index` narrows `value`. */
export type Selected<C extends readonly Selectable[]> = {
  [K in keyof C]: {
    index: K extends `${infer N extends number}` ? N : number;
    channel: C[K];
    value: Exclude<ReturnType<C[K]["tryReceive"]>, undefined>;
  };
}[number];

/** How long to park between checks of channels that have another wake word than the first. */
const FOREIGN_WORD_MS = 2;

let selections = 0;

class Selection<C extends readonly Selectable[]> implements Parking {
  readonly receivers: Receiver<unknown>[];
  readonly #channels: Selectable[];
  readonly #order: number[];

  constructor(channels: C, { priority = false }: SelectSyncOptions = {}) {
    if (!Array.isArray(channels) || channels.length === 0) {
      throw new TypeError(
        `Cannot select: expected an array of one or more channels, got ${describe(channels)}`,
      );
    }
    if (typeof priority !== "boolean") {
      throw new TypeError(
        `Cannot select: priority must be true or false, got ${describe(priority)}`,
      );
    }
    this.#channels = [...channels];
    const receivers = this.receivers = this.#channels.map((channel, i) => {
      if (channel instanceof SharedChannel) return receiverOf(channel);
      throw new TypeError(`Cannot select: item ${i} is ${describe(channel)}, not a SharedChannel`);
    });
    this.#order = receivers.map((_, i) => i);
    if (!priority) this.#order.sort((a, b) => receivers[a].selectedAt - receivers[b].selectedAt);
  }

  attempt(): Selected<C> | typeof PENDING {
    for (const index of this.#order) {
      const value = this.receivers[index].tryReceive();
      if (value === undefined) continue;
      this.receivers[index].selectedAt = ++selections;
      return { index, channel: this.#channels[index], value } as Selected<C>;
    }
    let open = false;
    for (const { state } of this.receivers) {
      if (!state.drained) open = true;
      else if (state.reason !== undefined) throw state.closedError("select");
    }
    if (!open) throw this.receivers[0].state.closedError("select");
    return PENDING;
  }

  arm(): number {
    const { int32, epoch } = this.receivers[0].state.message.wakeWord;
    const ticket = Atomics.load(int32, epoch);
    for (const { state } of this.receivers) state.message.armWakeWord();
    return ticket;
  }

  park(ticket: number, ms: number): void {
    const { int32, epoch, id } = this.receivers[0].state.message.wakeWord;
    const oneWord = this.receivers.every(({ state }) => state.message.wakeWord.id === id);
    Atomics.wait(int32, epoch, ticket, oneWord ? ms : Math.min(ms, FOREIGN_WORD_MS));
  }
}

/**
 * Waits for a message on any of `channels`, and takes exactly that one. A drained channel is passed
 * over. It throws `ChannelClosedError` when all are drained, or when none has a message and a
 * drained one was closed with a reason.
 *
 * @example
 * ```ts
 * import { codecs, select, SharedChannel } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const jobs = SharedChannel.create({ capacity: 8, codec: codecs.int32 });
 * const commands = SharedChannel.create({ capacity: 8, codec: codecs.string });
 * commands.trySend("stop");
 *
 * const { index, value } = await select([jobs, commands], { timeout: 1000 });
 * assertEquals([index, value], [1, "stop"]);
 * ```
 */
export function select<const C extends readonly Selectable[]>(
  channels: C,
  options?: SelectOptions,
): Promise<Selected<C>> {
  try {
    checkWait("select", options, [...WAIT_KEYS, "priority"]);
    const selection = new Selection(channels, options);
    const selected = selection.attempt();
    if (selected !== PENDING) return resolved(selected);
    const { receivers } = selection;
    const waiters = new WaiterList(
      receivers.map(({ state }) => state.message),
      receivers[0].backoff,
      true,
    );
    return waiters.add({ action: "select", options, attempt: () => selection.attempt() });
  } catch (error) {
    return rejected(error);
  }
}

/**
 * Like {@linkcode select}, but blocks the thread.
 *
 * @example
 * ```ts
 * import { codecs, selectSync, SharedChannel } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const urgent = SharedChannel.create({ capacity: 8, codec: codecs.int32 });
 * const bulk = SharedChannel.create({ capacity: 8, codec: codecs.int32 });
 * bulk.trySend(1);
 * urgent.trySend(2);
 * assertEquals(selectSync([urgent, bulk], { priority: true }).value, 2);
 * ```
 */
export function selectSync<const C extends readonly Selectable[]>(
  channels: C,
  options?: SelectSyncOptions,
): Selected<C> {
  checkBlocking("select", options, ["timeout", "priority"]);
  const selection = new Selection(channels, options);
  let selected = selection.attempt();
  if (selected !== PENDING) return selected;
  const blocker = new Blocker(selection, selection.receivers[0].backoff, true);
  blocker.start("select", options?.timeout);
  do blocker.next(); while ((selected = selection.attempt()) === PENDING);
  return selected;
}
