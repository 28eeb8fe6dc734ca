/** The two threads of a round trip. One int32 goes out and comes back, and each trip is timed. */

import { type ChannelHandle, SharedChannel } from "../../mod.ts";
import { onMessage, type Port } from "../../support/threads.ts";

/** Two channels' handles, a port, or two words for plain `wait` and `notify`. */
export type Line = [ChannelHandle<number>, ChannelHandle<number>] | Port | Int32Array;

interface Wire {
  send(value: number): void;
  receive(): number;
}

const WORD_STRIDE = 32;

function wordWire(words: Int32Array, side: number): Wire {
  const [mine, theirs] = [side * WORD_STRIDE, (1 - side) * WORD_STRIDE];
  let last = 0;
  return {
    send(value): void {
      Atomics.store(words, mine, value);
      Atomics.notify(words, mine);
    },
    receive(): number {
      while (Atomics.load(words, theirs) === last) Atomics.wait(words, theirs, last);
      return last = Atomics.load(words, theirs);
    },
  };
}

function channelWire(handles: ChannelHandle<number>[], side: number): Wire {
  const [out, back] = [
    SharedChannel.attach(handles[side]),
    SharedChannel.attach(handles[1 - side]),
  ];
  return { send: (value) => out.sendSync(value), receive: () => back.receiveSync() };
}

export class Player {
  readonly #wire: Wire | undefined;
  readonly #port: Port | undefined;
  #onReply: (value: number) => void;
  #serial = 0;

  /** Side 0 asks and side 1 answers. */
  constructor(line: Line, side: number) {
    this.#onReply = (value) => this.#port!.postMessage(value);
    if (line instanceof Int32Array) this.#wire = wordWire(line, side);
    else if (Array.isArray(line)) this.#wire = channelWire(line, side);
    else onMessage<number>(this.#port = line, (value) => this.#onReply(value));
  }

  answer(count: number): void {
    const wire = this.#wire;
    if (wire !== undefined) { for (let i = 0; i < count; i++) wire.send(wire.receive()); }
  }

  /** Returns the trips' times in microseconds, sorted. */
  async ask(count: number): Promise<Float64Array> {
    const times = new Float64Array(count);
    const wire = this.#wire;
    for (let i = 0; i < count; i++) {
      const value = ++this.#serial;
      const started = performance.now();
      wire?.send(value);
      const reply = wire !== undefined ? wire.receive() : await this.#askPort(value);
      times[i] = 1000 * (performance.now() - started);
      if (reply !== value) throw new Error(`Sent ${value}, got ${reply} back`);
    }
    return times.sort();
  }

  #askPort(value: number): Promise<number> {
    return new Promise((resolve) => {
      this.#onReply = resolve;
      this.#port!.postMessage(value);
    });
  }
}
