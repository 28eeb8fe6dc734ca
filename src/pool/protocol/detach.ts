/** Takes what is to be moved away from its owner at the call, as `postMessage` would. */

import { bufferOf } from "../../codecs/views.ts";

/** The parts of an out-of-band message that change. */
interface Parts {
  attachments: object[];
  transfer: object[];
}

export function unmovable(action: string, cause: unknown): TypeError {
  return new TypeError(
    `Cannot ${action}: the runtime will not move something in the transfer list, such as the ` +
      "memory that small Buffers share, or WebAssembly's; leave it out, and it is copied",
    { cause },
  );
}

export function detach(action: string, parts: Parts): void {
  const { attachments, transfer } = parts;
  if (transfer.length === 0) return;
  const moving = new Set(transfer);
  const isMoved = (item: object): boolean => moving.has(bufferOf(item));
  try {
    const options = { transfer: transfer as ArrayBuffer[] };
    const [moved, list] = structuredClone([attachments.filter(isMoved), transfer], options);
    let next = 0;
    parts.attachments = attachments.map((item) => isMoved(item) ? moved[next++] : item);
    parts.transfer = list;
  } catch (cause) {
    throw unmovable(action, cause);
  }
}
