/** One thread's part in a stream of messages. A thread opens one flow, and runs it many times. */

import { type ChannelHandle, SharedChannel } from "../../mod.ts";
import { onMessage, type Port } from "../../support/threads.ts";
import { type Endpoint, type Flow, openShared } from "./contenders.ts";
import { reportReady, waitAtGate } from "./gate.ts";
import { MAX_THREADS, type Payload, payloadOf, Tally } from "./payloads.ts";

/** Samples count up to this and start again: every value is exact in a float32. */
const SAMPLE_MASK = 2 ** 24 - 1;

export interface Party {
  send(sender: number, count: number): void;
  /** Returns the sum of the ids. */
  receive(gate: Int32Array, count: number): number | Promise<number>;
}

function sendSingly(
  endpoint: Endpoint,
  payload: Payload<unknown>,
  sender: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) endpoint.send(payload.make(i * MAX_THREADS + sender));
}

function sendBatches(endpoint: Endpoint, flow: Flow, sender: number, count: number): void {
  const payloads = Array.from({ length: flow.batch }, () => payloadOf(flow.payload, flow.size));
  const batch = payloads.map((payload) => payload.make(0));
  for (let i = 0; i < count;) {
    for (let j = 0; j < batch.length; j++) batch[j] = payloads[j].make(i++ * MAX_THREADS + sender);
    endpoint.sendMany!(batch);
  }
}

function sendSamples(endpoint: Endpoint, block: Float32Array, count: number): void {
  for (let i = 0; i < count; i += block.length) {
    for (let j = 0; j < block.length; j++) block[j] = (i + j) & SAMPLE_MASK;
    endpoint.sendMany!(block);
  }
}

function receiveSingly(endpoint: Endpoint, payload: Payload<unknown>, count: number): number {
  const tally = new Tally();
  for (let i = 0; i < count; i++) tally.add(payload.idOf(endpoint.receive()));
  return tally.sum;
}

function receiveBatches(
  endpoint: Endpoint,
  payload: Payload<unknown>,
  batch: unknown[],
  count: number,
): number {
  const tally = new Tally();
  for (let i = 0; i < count;) {
    const stored = endpoint.receiveMany!(batch);
    for (let j = 0; j < stored; j++) tally.add(payload.idOf(batch[j]));
    i += stored;
  }
  return tally.sum;
}

/** Each sample is checked against its place in the stream, so there is nothing to sum. */
function receiveSamples(endpoint: Endpoint, block: Float32Array, count: number): number {
  for (let i = 0; i < count;) {
    const stored = endpoint.receiveMany!(block);
    for (let j = 0; j < stored; j++) {
      if (block[j] !== ((i + j) & SAMPLE_MASK)) throw new Error(`Sample ${i + j} is wrong`);
    }
    i += stored;
  }
  return 0;
}

function sendAll(endpoint: Endpoint, flow: Flow, payload: Payload<unknown>): Party["send"] {
  if (flow.codec === "float32") {
    return (_, count) => sendSamples(endpoint, new Float32Array(flow.batch), count);
  }
  if (flow.batch > 1) return (sender, count) => sendBatches(endpoint, flow, sender, count);
  return (sender, count) => sendSingly(endpoint, payload, sender, count);
}

/** A sender deals its messages out to one port for each receiver. */
function portParty(flow: Flow, payload: Payload<unknown>, ports: Port[]): Party {
  let turn = 0;
  let listener: (message: unknown) => void;
  let listening = false;
  const post = (message: unknown): void => {
    const port = ports[turn++ % ports.length];
    if (flow.transfer) port.postMessage(message, [(message as Uint8Array).buffer]);
    else port.postMessage(message);
  };
  return {
    send: sendAll({ send: post, sendMany: post } as Endpoint, flow, payload),
    receive: (gate, count) =>
      new Promise((resolve, reject) => {
        const tally = new Tally();
        const take = (message: unknown): void => {
          try {
            tally.add(payload.idOf(message));
            if (--count === 0) resolve(tally.sum);
          } catch (error) {
            reject(error);
          }
        };
        const takeAll = (messages: unknown): void => (messages as unknown[]).forEach(take);
        listener = flow.batch > 1 ? takeAll : take;
        if (!listening) {
          for (const port of ports) {
            onMessage(port, (message) => listener(message));
          }
        }
        listening = true;
        reportReady(gate);
      }),
  };
}

function mainThreadParty(
  flow: Flow,
  payload: Payload<unknown>,
  handle: ChannelHandle,
): Party["receive"] {
  const channel = SharedChannel.attach(handle);
  return async (gate, count) => {
    const tally = new Tally();
    reportReady(gate);
    for await (const message of channel) {
      tally.add(payload.idOf(message));
      if (--count === 0 || flow.mainBlocks) break;
    }
    for (; count > 0; count--) tally.add(payload.idOf(channel.receiveSync()));
    return tally.sum;
  };
}

export async function openParty(
  flow: Flow,
  links: unknown[],
  onMain: boolean = false,
): Promise<Party> {
  const payload = payloadOf(flow.payload, flow.size, flow.transfer);
  if (flow.via === "postMessage") return portParty(flow, payload, links as Port[]);
  const endpoint = await openShared(flow, links[0]);
  const receive = (gate: Int32Array, count: number): number => {
    waitAtGate(gate);
    if (flow.codec === "float32") {
      return receiveSamples(endpoint, new Float32Array(flow.batch), count);
    }
    if (flow.batch > 1) {
      return receiveBatches(endpoint, payload, new Array(flow.batch).fill(null), count);
    }
    return receiveSingly(endpoint, payload, count);
  };
  return {
    send: sendAll(endpoint, flow, payload),
    receive: onMain ? mainThreadParty(flow, payload, links[0] as ChannelHandle) : receive,
  };
}
