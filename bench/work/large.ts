/** Large values and blocks from one worker to another, over a channel or a port. */

import { type ChannelHandle, type SharedBlock, SharedChannel } from "../../mod.ts";
import { onMessage, type Port } from "../../support/threads.ts";
import { small } from "./requests.ts";

export type Kind = "bytes" | "floats" | "ascii" | "wide";

/** Without a limit, `postMessage` would fill the memory. */
const WINDOW = 8;

/** Parsed text is flat, as that from a socket or a file is. */
export function textOf(unit: string, length: number): string {
  return JSON.parse(JSON.stringify(unit.repeat(length / unit.length + 1).slice(0, length)));
}

const MAKERS: Record<Kind, (size: number) => ArrayLike<unknown>> = {
  bytes: (size) => new Uint8Array(size).fill(7),
  floats: (size) => new Float64Array(size / 8).fill(0.5),
  ascii: (size) => textOf("The quick brown fox jumps. ", size),
  wide: (size) => textOf("Füchse, лисы, 狐 jump. ", size),
};

/** One end of a stream. */
export interface End {
  send(count: number): void;
  receive(count: number): void | Promise<void>;
}

/** Both ends count in `taken`, which keeps the sender within {@link WINDOW} values. */
export function valueEnd(
  link: ChannelHandle | Port,
  kind: Kind,
  size: number,
  taken: Int32Array,
): End {
  const model = MAKERS[kind](size);
  const last = model.length - 1;
  const channel = "postMessage" in link ? undefined : SharedChannel.attach(link);
  let [sent, due, done] = [0, 0, (): void => {}];
  const take = (message: unknown): void => {
    const value = message as ArrayLike<unknown>;
    if (value.length !== model.length || value[last] !== model[last]) {
      throw new Error("A message is altered");
    }
    if (Atomics.add(taken, 0, 1) % (WINDOW / 2) === 0) Atomics.notify(taken, 0);
  };
  if ("postMessage" in link) onMessage(link, (value) => (take(value), --due === 0 && done()));
  return {
    send(count): void {
      for (const end = sent + count; sent < end; sent++) {
        for (let seen; sent - (seen = Atomics.load(taken, 0)) >= WINDOW;) {
          Atomics.wait(taken, 0, seen);
        }
        if (channel !== undefined) channel.sendSync(model);
        else (link as Port).postMessage(model);
      }
    },
    async receive(count): Promise<void> {
      if (channel !== undefined) { for (let i = 0; i < count; i++) take(channel.receiveSync()); }
      else if ((due += count) > 0) await new Promise<void>((resolve) => done = resolve);
    },
  };
}

function checkId(id: number, expected: number): void {
  if (id !== expected) throw new Error(`Message ${expected} came as ${id}`);
}

export function objectEnd(handle: ChannelHandle): End {
  const channel = SharedChannel.attach(handle);
  return {
    send(count): void {
      for (let id = 0; id < count; id++) channel.sendSync(small.make(id));
    },
    receive(count): void {
      for (let id = 0; id < count; id++) checkId(small.idOf(channel.receiveSync()), id);
    },
  };
}

/** Each block is allocated, sent, received and closed. With `touches`, both ends use its bytes too. */
export function blockEnd(handle: ChannelHandle, size: number, touches: boolean): End {
  const channel = SharedChannel.attach(handle as ChannelHandle<{ id: number; block: SharedBlock }>);
  const heap = channel.heap!;
  return {
    send(count): void {
      for (let id = 0; id < count; id++) {
        const block = heap.allocateSync(size);
        if (touches) block.bytes[size - 1] = id;
        channel.sendSync({ id, block });
      }
    },
    receive(count): void {
      for (let expected = 0; expected < count; expected++) {
        const { id, block } = channel.receiveSync();
        checkId(block.byteLength === size ? id : -1, expected);
        if (touches) checkId(block.bytes[size - 1], expected & 255);
        block.close();
      }
    },
  };
}
