/** Both ends of awaited requests. A small object goes to a worker, which checks it and answers in kind. */

import { type ChannelHandle, SharedChannel } from "../../mod.ts";
import { onMessage, type Port } from "../../support/threads.ts";
import { payloadOf } from "./payloads.ts";

export type Ask = (id: number) => Promise<unknown>;

export const small = payloadOf("small", 0);

/** Answers until `requests` is closed. */
export async function answerChannel(
  requests: ChannelHandle,
  replies: ChannelHandle,
): Promise<void> {
  const out = SharedChannel.attach(replies);
  for await (const request of SharedChannel.attach(requests)) {
    await out.send(small.make(small.idOf(request)));
  }
}

export function answerPort(port: Port): void {
  onMessage(port, (request) => port.postMessage(small.make(small.idOf(request))));
}

export function askInTurn(requests: SharedChannel<unknown>, replies: SharedChannel<unknown>): Ask {
  return async (id) => {
    await requests.send(small.make(id));
    return await replies.receive();
  };
}

/** Callers wait on promises of their own, and `settle` finds each by its reply's id. */
function callers(send: (request: unknown) => void): { ask: Ask; settle(reply: unknown): void } {
  const waiting = new Map<number, (reply: unknown) => void>();
  return {
    ask: (id) =>
      new Promise((resolve) => {
        waiting.set(id, resolve);
        send(small.make(id));
      }),
    settle(reply): void {
      const { id } = reply as { id: number };
      waiting.get(id)!(reply);
      waiting.delete(id);
    },
  };
}

export function askThroughLoop(
  requests: SharedChannel<unknown>,
  replies: SharedChannel<unknown>,
): Ask {
  const { ask, settle } = callers((request) => void requests.send(request));
  (async () => {
    for await (const reply of replies) settle(reply);
  })();
  return ask;
}

export function askPort(port: Port): Ask {
  const { ask, settle } = callers((request) => port.postMessage(request));
  onMessage(port, settle);
  return ask;
}

/** Checks each message of a channel or a port, and counts it. */
export async function consume(source: ChannelHandle | Port, count: Int32Array): Promise<void> {
  const take = (message: unknown): void => {
    small.idOf(message);
    Atomics.add(count, 0, 1);
  };
  if ("postMessage" in source) onMessage(source, take);
  else for await (const message of SharedChannel.attach(source)) take(message);
}
