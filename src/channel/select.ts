/** Receiving from whichever of several channels has a message. */

import { describe } from "../checks.ts";
import { secondCopyHint } from "../copies.ts";
import type { Receiver } from "./receiver.ts";
import { receiverOf, SharedChannel } from "./shared_channel.ts";
import { receiverOfSubscription, Subscription } from "./subscription.ts";
import { Blocker } from "../waiting/blocking.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  WAIT_KEYS,
  type WaitOptions,
} from "../waiting/options.ts";
import { EventTicket } from "../waiting/event_ticket.ts";
import { gapFor } from "../waiting/spin.ts";
import { LEAVE, PENDING, PendingCall } from "../waiting/pending_call.ts";
import { yieldBudget } from "../waiting/yield_budget.ts";

/** Options of {@linkcode selectSync}. */
export interface SelectSyncOptions extends BlockingOptions {
  /** Always prefers the earlier channel. By default the one served longest ago goes first. */
  priority?: boolean;
}

/** Options of {@linkcode select}. */
export interface SelectOptions extends SelectSyncOptions, WaitOptions {}

/** Any channel or subscription, whatever its messages. */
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

const SELECT_KEYS = [...WAIT_KEYS, "priority"];

let selections = 0;

function checkList(channels: unknown): void {
  if (Array.isArray(channels) && channels.length > 0) return;
  throw new TypeError(
    `Cannot select: expected an array of one or more channels, got ${describe(channels)}; ` +
      "write select([first, second])",
  );
}

class Selection<C extends readonly Selectable[]> {
  readonly receivers: Receiver<unknown>[];
  readonly #channels: Selectable[];
  readonly #order: number[];

  constructor(channels: C, { priority = false }: SelectSyncOptions = {}) {
    if (typeof priority !== "boolean") {
      throw new TypeError(
        `Cannot select: priority must be true or false, got ${describe(priority)}`,
      );
    }
    this.#channels = [...channels];
    const receivers = this.receivers = this.#channels.map((channel, i) => {
      if (channel instanceof SharedChannel) return receiverOf(channel);
      if (channel instanceof Subscription) return receiverOfSubscription(channel);
      throw new TypeError(
        `Cannot select: item ${i} is ${describe(channel)}, not a SharedChannel or a Subscription` +
          secondCopyHint(channel, "SharedChannel") + secondCopyHint(channel, "Subscription"),
      );
    });
    this.#order = receivers.map((_, i) => i);
    if (!priority) this.#order.sort((a, b) => receivers[a].selectedAt - receivers[b].selectedAt);
  }

  /** Settles the receives that were called before it, if they can be. */
  prepare(): void {
    for (const { waiters } of this.receivers) if (waiters.pending) waiters.advance();
  }

  attempt(): Selected<C> | typeof PENDING {
    for (const index of this.#order) {
      const value = this.receivers[index].takeIfFirst();
      if (value === undefined) continue;
      this.receivers[index].selectedAt = ++selections;
      return { index, channel: this.#channels[index], value } as Selected<C>;
    }
    let open = false;
    for (const { state, drained } of this.receivers) {
      if (!drained) open = true;
      else if (state.reason !== undefined) throw state.closedError("select");
    }
    if (!open) throw this.receivers[0].state.closedError("select");
    return PENDING;
  }

  /** Waits in a list of each channel, so that a message costs the same however many calls wait. */
  later(options: SelectOptions | undefined, yieldFirst: boolean): Promise<Selected<C>> {
    const call = new PendingCall({
      action: "select",
      options,
      prepare: () => this.prepare(),
      finish: (selected: Selected<C>) => selected,
    });
    for (const receiver of new Set(this.receivers)) {
      call.join(receiver.selects, () => {
        if (!receiver.ready) return PENDING;
        // Read first: if it is drained now, the attempt cannot miss that.
        const { drained } = receiver;
        const selected = this.attempt();
        if (selected !== PENDING || !drained) return selected;
        call.join(receiver.selectsPastEnd, () => receiver.access.usable ? PENDING : this.attempt());
        return LEAVE;
      });
    }
    return call.start(yieldFirst);
  }
}

/**
 * Waits for a message on any of `channels`, and takes exactly that one. A drained channel is passed
 * over. It throws `ChannelClosedError` when all are drained, or when none has a message and a
 * drained one was closed with a reason. A call that is aborted or times out has taken nothing.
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
    checkList(channels);
    checkWait("select", options, SELECT_KEYS);
    const selection = new Selection(channels, options);
    if (selection.receivers.some((receiver) => receiver.mustYield())) {
      return selection.later(options, true);
    }
    selection.prepare();
    if (options?.signal?.aborted) throw options.signal.reason; // A stream's reader may just have run.
    const selected = selection.attempt();
    return selected === PENDING ? selection.later(options, false) : yieldBudget.resolved(selected);
  } catch (error) {
    return yieldBudget.rejectedLate(error);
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
  checkList(channels);
  checkBlocking("select", options, ["timeout", "priority"]);
  const selection = new Selection(channels, options);
  const attempt = (): Selected<C> | typeof PENDING => (selection.prepare(), selection.attempt());
  let selected = attempt();
  if (selected !== PENDING) return selected;
  const { receivers } = selection;
  const tickets = [...new Set(receivers)].map(({ state }) => new EventTicket(state.message, true));
  const blocker = new Blocker(tickets, undefined, receivers[0].blocker.spin);
  blocker.start("select", gapFor(receivers[0].state.takeLead(), true), options?.timeout);
  try {
    do blocker.next(); while ((selected = attempt()) === PENDING);
  } finally {
    blocker.finish();
  }
  return selected;
}
