/** The sending side of one channel object: the try, blocking and async forms, over a transport. */

import { checkObject } from "../checks.ts";
import { NumericCodec } from "../codecs/numeric.ts";
import { Access } from "./access.ts";
import { checkRange } from "./batch.ts";
import { withSent } from "./errors.ts";
import type { SharedState } from "./shared_state.ts";
import { Mpmc } from "../transports/mpmc/base.ts";
import type { Source, Transport } from "../transports/transport.ts";
import { Encoded, Writer } from "../codecs/writer.ts";
import { Backoff, thread } from "../waiting/backoff.ts";
import { Blocker } from "../waiting/blocker.ts";
import type { Condition } from "../waiting/condition.ts";
import { PENDING, WaiterList } from "../waiting/waiter_list.ts";
import { Throttle } from "../waiting/throttle.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  startOf,
  WAIT_KEYS,
  type WaitOptions,
} from "../waiting/options.ts";
import { rejected, resolved } from "../waiting/turn.ts";

/** Options of {@linkcode SharedChannel.sendMany}. */
export interface SendManyOptions extends WaitOptions {
  /** Its `sent` is kept at the number of values sent, for when an abort's reason cannot hold it. */
  progress?: { sent: number };
}

const SEND_MANY_KEYS = [...WAIT_KEYS, "progress"];

export class Sender<T> {
  readonly state: SharedState<T>;
  readonly access: Access;
  readonly waiters: WaiterList;
  readonly #transport: Transport<T>;
  readonly #message: Condition;
  readonly #blocker: Blocker;
  #snapshots: Writer<T> | undefined;
  /** What the batch attempt in progress has sent, and otherwise 0. */
  #sent = 0;

  constructor(state: SharedState<T>, lease: number) {
    const backoff = new Backoff(state.transport.capacity);
    const throttle = new Throttle(state.transport);
    this.access = new Access(state, "send", lease);
    this.waiters = new WaiterList([state.room], backoff, false, throttle);
    this.state = state;
    this.#transport = state.transport;
    this.#message = state.message;
    this.#blocker = new Blocker(state.room, backoff, false, throttle);
  }

  trySend(value: T): boolean {
    // Only a forced send overtakes this object's pending async sends.
    if (!this.waiters.busy || this.waiters.advance()) return this.#attempt(value);
    this.#snapshot(value); // A bad value is an error on a full channel too.
    return false;
  }

  sendSync(value: T, options: BlockingOptions | undefined): void {
    checkBlocking("send", options);
    if (this.trySend(value)) return;
    // Encode once, not on every retry. Bytes are encoded already, and cannot change meanwhile.
    const message = value instanceof Uint8Array ? value : this.#snapshot(value);
    this.#blocker.start("send", options?.timeout);
    do this.#blocker.next(); while (!this.trySend(message));
  }

  send(value: T, options: WaitOptions | undefined): Promise<void> {
    try {
      checkWait("send", options);
      if (!this.waiters.busy && this.#attempt(value)) return resolved(undefined);
      return this.#sendLater(this.#snapshot(value), options);
    } catch (error) {
      return rejected(error);
    }
  }

  #sendLater(message: T, options: WaitOptions | undefined): Promise<void> {
    return this.waiters.add({
      action: "send",
      options,
      attempt: () => this.#attempt(message) ? undefined : PENDING,
    });
  }

  forceSend(value: T): void {
    const transport = this.#transport;
    if (!(transport instanceof Mpmc)) {
      throw new TypeError(
        `Cannot force a send: "${this.state.settings.algorithm}" cannot drop its oldest message ` +
          'in the step that sends; use "mpmc"',
      );
    }
    this.access.check();
    if (this.waiters.busy) this.waiters.advance();
    if (this.state.closed || !transport.send(value, true)) {
      this.#checkOpen();
      throw new Error("Cannot force a send: other senders hold all of the channel's memory");
    }
    this.state.wakeAll(); // What it dropped may leave room, or end a flush.
  }

  trySendMany(values: Source<T>, start: number, end: number | undefined): number {
    try {
      const stop = checkRange("send", values, start, end);
      return !this.waiters.busy || this.waiters.advance()
        ? this.#attemptMany(values, start, stop)
        : 0;
    } catch (error) {
      throw withSent(error, this.#takeSent());
    }
  }

  sendManySync(values: Source<T>, options: BlockingOptions | undefined): number {
    let sent = 0;
    try {
      checkBlocking("sendMany", options);
      const length = checkRange("send", values, 0);
      const started = startOf(options);
      for (let waiting = false;; waiting = true) {
        const count = !this.waiters.busy || this.waiters.advance()
          ? this.#attemptMany(values, sent, length)
          : 0;
        if ((sent += count) === length) return sent;
        if (!waiting) this.#blocker.start("send", options?.timeout, started);
        else if (count > 0) this.#blocker.progressed();
        this.#blocker.next();
      }
    } catch (error) {
      throw withSent(error, sent + this.#takeSent());
    }
  }

  sendMany(values: Source<T>, options: SendManyOptions | undefined): Promise<number> {
    let progress = { sent: 0 };
    const explain = (error: unknown): unknown => withSent(error, progress.sent += this.#takeSent());
    try {
      if (options?.progress !== undefined) {
        checkObject("sendMany", "progress", options.progress);
        options.progress.sent = 0;
        progress = options.progress;
      }
      checkWait("sendMany", options, SEND_MANY_KEYS);
      const length = checkRange("send", values, 0);
      const started = startOf(options);
      let sent = progress.sent = this.waiters.busy ? 0 : this.#attemptMany(values, 0, length);
      if (sent === length && !this.waiters.busy) return resolved(sent);
      const skipped = sent;
      const { messages, failure } = this.#snapshotMany(values, sent, length);
      const attempt = (): number | typeof PENDING => {
        progress.sent = sent += this.#attemptMany(messages, sent - skipped, messages.length);
        if (sent - skipped < messages.length) return PENDING;
        if (failure !== undefined) throw failure.error;
        return sent;
      };
      return this.waiters.add({ action: "send", options, started, attempt, explain });
    } catch (error) {
      return rejected(explain(error));
    }
  }

  #attempt(value: T): boolean {
    if (this.access.free ? this.#transport.send(value) : this.#sendGuarded(value)) {
      thread.hasSent = true;
      if (this.#transport.inWatched) this.#message.signal();
      return true;
    }
    this.#checkOpen();
    return false;
  }

  #sendGuarded(value: T): boolean {
    if (!this.access.enter()) return false;
    try {
      return this.#transport.send(value);
    } finally {
      this.access.leave();
    }
  }

  /** Returns how many it sent. If it throws, {@link #takeSent} tells. */
  #attemptMany(values: Source<T>, start: number, end: number): number {
    const transport = this.#transport;
    if (this.access.free || this.access.enter()) {
      try {
        transport.sendMany(values, start, end);
      } finally {
        this.access.leave();
        this.#sent = transport.moved;
        if (this.#sent > 0) this.#message.signal();
      }
      thread.hasSent = true;
    }
    if (this.#sent < end - start || start === end) this.#checkOpen();
    return this.#takeSent();
  }

  #takeSent(): number {
    const sent = this.#sent;
    this.#sent = 0;
    return sent;
  }

  #checkOpen(): void {
    if (this.state.closed) throw this.state.closedError("send");
  }

  /** A stand-in for `value` that later changes to it do not reach. Throws if it cannot be sent. */
  #snapshot(value: T): T {
    const { memory, settings: { codec, maxMessageBytes } } = this.state;
    if (codec instanceof NumericCodec) {
      codec.check(value);
      return value;
    }
    if (value instanceof Encoded) return value;
    this.#snapshots ??= new Writer(memory, codec, maxMessageBytes);
    return new Encoded(new Uint8Array(this.#snapshots.encode(value)!)) as T;
  }

  /** Snapshots values up to the first that cannot be sent. */
  #snapshotMany(
    values: Source<T>,
    start: number,
    end: number,
  ): { messages: Source<T>; failure?: { error: unknown } } {
    const { codec } = this.state.settings;
    if (codec instanceof NumericCodec && codec.matches(values)) {
      return { messages: values.slice(start, end) };
    }
    const messages: T[] = [];
    try {
      for (let i = start; i < end; i++) messages.push(this.#snapshot(values[i]));
      return { messages };
    } catch (error) {
      return { messages, failure: { error } };
    }
  }
}
