/** The ends of a stream of small objects to several readers. Every reader checks every object. */

import {
  type BroadcastHandle,
  type ChannelHandle,
  SharedBroadcast,
  SharedChannel,
  Subscription,
  type SubscriptionHandle,
} from "../../mod.ts";
import { isIntact, RECORDS, type Sample } from "./records.ts";

/** A `BroadcastChannel` has no backpressure, so its sender stays within this many of its readers. */
const WINDOW = 4096;
const REPORT_EVERY = 256;
/** A reader that hears nothing for so long has lost a message. */
const SILENCE_MS = 2000;

export type Link =
  | { readonly channels: ChannelHandle<Sample>[] }
  | { readonly broadcast: BroadcastHandle<Sample> }
  | { readonly subscription: SubscriptionHandle<Sample> }
  /** `read` has each reader's count, modulo 2^32. */
  | { readonly name: string; readonly read: Int32Array; readonly reader?: number };

/** Sends or receives so many objects. */
export type FanEnd = (count: number) => void | Promise<void>;

function check(sample: Sample, id: number): void {
  if (sample.id !== id || !isIntact(sample)) throw new Error(`Object ${id} was lost or damaged`);
}

function sender(targets: { sendSync(sample: Sample): void }[]): FanEnd {
  return (count) => {
    for (let id = 0; id < count; id++) {
      const sample = RECORDS.small(id);
      for (let i = 0; i < targets.length; i++) targets[i].sendSync(sample);
    }
  };
}

function reader(source: { receiveSync(): Sample }): FanEnd {
  return (count) => {
    for (let id = 0; id < count; id++) check(source.receiveSync(), id);
  };
}

function postingSender(channel: BroadcastChannel, read: Int32Array): FanEnd {
  let sent = 0;
  return async (count) => {
    for (let id = 0; id < count; id++, sent = sent + 1 | 0) {
      channel.postMessage(RECORDS.small(id));
      if (id % REPORT_EVERY !== 0) continue;
      // Some runtimes deliver only when the sender's event loop turns.
      while (read.some((_, i) => (sent - Atomics.load(read, i) | 0) > WINDOW)) {
        await new Promise((resolve) => setTimeout(resolve));
      }
    }
  };
}

function postedReader(channel: BroadcastChannel, read: Int32Array, index: number): FanEnd {
  let [id, wanted] = [0, -1];
  let finish: (error?: unknown) => void = () => {};
  let failure: unknown;
  channel.onmessage = ({ data }: MessageEvent<Sample>) => {
    try {
      check(data, id++);
    } catch (error) {
      failure ??= error;
    }
    read[index]++;
    if (id === wanted || failure) finish(failure);
  };
  return (count) =>
    new Promise((resolve, reject) => {
      let last = -1;
      const timer = setInterval(() => {
        if (id === last) finish(new Error(`Object ${id} was lost`));
        last = id;
      }, SILENCE_MS);
      finish = (error) => {
        clearInterval(timer);
        [id, wanted] = [0, -1];
        if (error) reject(error);
        else resolve();
      };
      wanted = count;
      if (id === wanted || failure) finish(failure);
    });
}

export function openFanEnd(link: Link, sends: boolean): FanEnd {
  if ("broadcast" in link) return sender([SharedBroadcast.attach(link.broadcast)]);
  if ("subscription" in link) return reader(Subscription.attach(link.subscription));
  if ("channels" in link) {
    const channels = link.channels.map((handle) => SharedChannel.attach(handle));
    return sends ? sender(channels) : reader(channels[0]);
  }
  const channel = new BroadcastChannel(link.name);
  return sends ? postingSender(channel, link.read) : postedReader(channel, link.read, link.reader!);
}
