/** Takes what is to be moved away from its owner at the call, as `postMessage` would. */

import { bufferOf, byteLengthOf, byteOffsetOf, typedArrayName } from "../../codecs/views.ts";
import { withNodeThreads } from "../../runtime/ports.ts";

/** The parts of an out-of-band message that change. */
interface Parts {
  attachments: object[];
  transfer: object[];
}

interface ViewClass {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): object;
  readonly BYTES_PER_ELEMENT?: number;
}

/** Node 20 lacks it. */
const { transfer: transferBuffer } = ArrayBuffer.prototype as {
  transfer?(this: ArrayBuffer): ArrayBuffer;
};

/** Returns what makes a view of the same class and length as `view`, over another buffer. */
export function viewMaker(
  view: object,
  byteOffset: number = byteOffsetOf(view),
): (buffer: ArrayBuffer) => object {
  const View = Reflect.get(globalThis, typedArrayName(view) ?? "DataView") as ViewClass;
  const length = byteLengthOf(view) / (View.BYTES_PER_ELEMENT ?? 1);
  return (buffer) => new View(buffer, byteOffset, length);
}

/** Some runtimes' `transfer` would take a buffer that is marked, such as that of the small `Buffer`s. */
function isOrdinary(item: object): item is ArrayBuffer {
  if (!(item instanceof ArrayBuffer) || (item as { resizable?: boolean }).resizable) return false;
  let isUnmarked = false;
  withNodeThreads((threads) => {
    isUnmarked = threads === undefined || threads.isMarkedAsUntransferable?.(item) === false;
  });
  return isUnmarked;
}

/** For the usual message, in which one buffer moves. It spares a call up to a fifth of its time. */
function detachBuffer(parts: Parts, buffer: ArrayBuffer): void {
  const makers = parts.attachments.map((item): (moved: ArrayBuffer) => object => {
    if (item === buffer) return (moved) => moved;
    return bufferOf(item) === buffer ? viewMaker(item) : () => item;
  });
  const moved = transferBuffer!.call(buffer);
  parts.attachments = makers.map((make) => make(moved));
  parts.transfer = [moved];
}

function detachAll(parts: Parts): void {
  const { attachments, transfer } = parts;
  const moving = new Set(transfer);
  const isMoved = (item: object): boolean => moving.has(bufferOf(item));
  const options = { transfer: transfer as ArrayBuffer[] };
  const [moved, list] = structuredClone([attachments.filter(isMoved), transfer], options);
  let next = 0;
  parts.attachments = attachments.map((item) => isMoved(item) ? moved[next++] : item);
  parts.transfer = list;
}

export function detach(action: string, parts: Parts): void {
  const { length, 0: first } = parts.transfer;
  try {
    if (length === 1 && transferBuffer && isOrdinary(first)) detachBuffer(parts, first);
    else if (length > 0) detachAll(parts);
  } catch (cause) {
    throw new TypeError(
      `Cannot ${action}: the runtime will not move something in the transfer list, such as the ` +
        "memory that small Buffers share, or WebAssembly's; leave it out, and it is copied",
      { cause },
    );
  }
}
