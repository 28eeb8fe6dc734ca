/** The form in which `postMessage` gets the pool's messages. */

import type { Post, ToCaller, ToWorker } from "./messages.ts";
import { isUnique, OutOfBand } from "./packer.ts";

/** Tells our messages from the program's own. */
const TAG = "@lockfree/queues/pool";
/** Up to so many bytes are quicker to post as a string than as a buffer. */
const MAX_FLAT_BYTES = 256;
/** In place of a record's kind. */
const ARGUMENTS = -1;

type Message = ToCaller | ToWorker;

/** Each object and each key costs `postMessage` a microsecond, so the usual message has few. */
type Flat = [kind: number, id: number, tag: number, bytes: string, attachments: Set<object[]>];

/** What moves when an out-of-band message is posted for the last time. */
export function transferOf({ transfer, bytes }: OutOfBand): object[] {
  return bytes.length <= MAX_FLAT_BYTES ? transfer : [bytes.buffer, ...transfer];
}

function flatten(message: Message): Flat | undefined {
  if (!("outOfBand" in message) || message.outOfBand === undefined) return undefined;
  const { bytes, attachments, transfer } = message.outOfBand;
  if (bytes.length > MAX_FLAT_BYTES || transfer.some(isUnique)) return undefined;
  const text = String.fromCharCode.apply(null, bytes as unknown as number[]);
  return message.type === "record"
    ? [message.kind, message.id, message.tag, text, new Set([attachments])]
    : [ARGUMENTS, 0, message.order, text, new Set([attachments])];
}

function unflatten([kind, id, tag, text, [attachments]]: Flat): Message {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const outOfBand = new OutOfBand(bytes, attachments);
  return kind === ARGUMENTS
    ? { type: "arguments", order: tag, outOfBand }
    : { type: "record", kind, id, tag, outOfBand };
}

/**
 * To find the ports in a message, Deno's `node:worker_threads` visits every property, each element of
 * a typed array included: over 100 ms for a megabyte. It does not look into a `Set`, so what may be
 * large goes in one, and the ports stand beside it.
 */
export function tagged<M extends Message>(post: Post<unknown>): Post<M> {
  return (message, transfer) => {
    const flat = flatten(message);
    post(flat === undefined ? { [TAG]: new Set([message]), transfer } : { [TAG]: flat }, transfer);
  };
}

export function untagged<M extends Message>(message: unknown): M | undefined {
  const form = (message as Record<string, Flat | Set<M>> | null | undefined)?.[TAG];
  return Array.isArray(form) ? unflatten(form) as M : form?.values?.().next().value;
}
