/** Each way to pass messages, behind one interface. */

import {
  type Algorithm,
  type ChannelHandle,
  type Codec,
  codecs,
  type QueueHandle,
  SharedChannel,
} from "../../mod.ts";
import { gapFor, Spin } from "../../src/waiting/spin.ts";
import { sleepSync } from "../../src/runtime/host.ts";
import { OneLockQueue, TwoLockQueue } from "../baselines/mod.ts";
import { OBJECT_SCHEMA, type PayloadName } from "./payloads.ts";
import { load } from "./peers.ts";

export const CODECS = {
  int32: codecs.int32,
  float32: codecs.float32,
  bytes: codecs.bytes,
  pooledBytes: codecs.pooledBytes,
  value: codecs.value(),
  json: codecs.json(),
  struct: codecs.struct(OBJECT_SCHEMA),
} satisfies Record<string, Codec<unknown>>;

export type CodecName = keyof typeof CODECS;

/**
 * More than a measurement fills. When `multithreading`'s heap is full, its sender compacts it under
 * the receiver, which takes time and can deliver a wrong value.
 */
const PEER_HEAP_BYTES = 2 ** 29;

const LOCKS = { "one lock": OneLockQueue, "two locks": TwoLockQueue };

export type Peer = "postMessage" | "ringbuf.js" | "multithreading" | keyof typeof LOCKS;

/** One contender on one piece of work. */
export interface Flow {
  via: Algorithm | Peer;
  /** For a channel. `"float32"` means blocks of samples, for ringbuf.js too. */
  codec?: CodecName;
  payload: PayloadName;
  size: number;
  capacity: number;
  senders: number;
  receivers: number;
  /** Messages in each call. */
  batch: number;
  /** For `postMessage`: moves each buffer instead of copying it. */
  transfer?: boolean;
  /** Receives on the main thread, without blocking it. */
  toMain?: boolean;
  /** There it uses the blocking form, once the first message has come. */
  mainBlocks?: boolean;
}

export interface Endpoint {
  send(message: unknown): void;
  receive(): unknown;
  sendMany?(messages: ArrayLike<unknown>): void;
  receiveMany?(target: ArrayLike<unknown>): number;
}

/** Makes the shared memory of a flow. Returns what a sender and a receiver each need to open it. */
export async function createShared(flow: Flow): Promise<[unknown, unknown]> {
  const { via, capacity, size } = flow;
  let link: unknown;
  if (via === "multithreading") {
    const { channel, serialize } = await load(via);
    const [sender, receiver] = channel(capacity, { size: PEER_HEAP_BYTES });
    return [serialize(sender)[0], serialize(receiver)[0]];
  } else if (via === "ringbuf.js") {
    link = (await load(via)).RingBuffer.getStorageForCapacity(capacity, Int32Array);
  } else if (via === "one lock" || via === "two locks") {
    link = LOCKS[via].create({ capacity }).handle;
  } else {
    const codec: Codec<unknown> = CODECS[flow.codec!];
    const maxMessageBytes = Math.max(2 ** 20, size);
    link = SharedChannel.create({ capacity, codec, algorithm: via as Algorithm, maxMessageBytes })
      .handle;
  }
  return [link, link];
}

const SLEEP_MS = 0.02;

/** Gives a peer that cannot wait the channel's own back-off, and short sleeps in place of parking. */
class Patience {
  readonly #spin = new Spin();
  readonly #gap: number;

  constructor({ capacity, batch }: Flow) {
    this.#gap = gapFor(capacity, false, batch);
  }

  wait(failures: number): void {
    if (failures === 0) this.#spin.start(this.#gap);
    if (this.#spin.pause()) return;
    sleepSync(SLEEP_MS);
    this.#spin.parked(SLEEP_MS);
  }
}

async function openRingbuf(flow: Flow, link: SharedArrayBuffer): Promise<Endpoint> {
  const type = flow.codec === "float32" ? Float32Array : Int32Array;
  const ring = new (await load("ringbuf.js")).RingBuffer(link, type);
  const patience = new Patience(flow);
  const one = new type(1);
  const sendMany = (block: Float32Array | Int32Array): void => {
    for (let sent = 0, failures = 0;;) {
      const count = ring.push(block, block.length - sent, sent);
      if ((sent += count) === block.length) return;
      if (count > 0) failures = 0;
      patience.wait(failures++);
    }
  };
  const receiveMany = (block: Float32Array | Int32Array): number => {
    for (let failures = 0;; patience.wait(failures++)) {
      const count = ring.pop(block, block.length);
      if (count > 0) return count;
    }
  };
  return {
    send(message): void {
      one[0] = message as number;
      sendMany(one);
    },
    receive(): number {
      receiveMany(one);
      return one[0];
    },
    sendMany,
    receiveMany,
  };
}

export async function openShared(flow: Flow, link: unknown): Promise<Endpoint> {
  const { via } = flow;
  if (via === "ringbuf.js") return openRingbuf(flow, link as SharedArrayBuffer);
  if (via === "multithreading") {
    const end = (await load(via)).deserialize(link);
    return {
      send: (message) => end.blockingSend(message),
      receive: () => end.blockingRecv().value,
    };
  }
  if (via === "one lock" || via === "two locks") {
    const queue = LOCKS[via].attach(link as QueueHandle);
    const patience = new Patience(flow);
    return {
      send(word): void {
        for (let failures = 0; !queue.tryEnqueue(word as number);) patience.wait(failures++);
      },
      receive(): number {
        for (let failures = 0;; patience.wait(failures++)) {
          const word = queue.tryDequeue();
          if (word !== undefined) return word;
        }
      },
    };
  }
  const channel = SharedChannel.attach(link as ChannelHandle);
  return {
    send: (message) => channel.sendSync(message),
    receive: () => channel.receiveSync(),
    sendMany: (messages) => channel.sendManySync(messages),
    receiveMany: (target) => channel.receiveManySync(target as unknown[]),
  };
}
