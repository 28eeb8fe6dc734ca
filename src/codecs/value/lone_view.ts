/** A message that is one typed array or `DataView`. Nothing else can share its buffer, or refer to it. */

import type { MessageReader } from "../codec.ts";
import type { Encoded } from "../scratch.ts";
import { bufferOf, byteLengthOf, byteOffsetOf, typedArrayName } from "../views.ts";
import { HEADER_BYTES, HEADER_SHIFT, LONE_VIEW, LONE_VIEW_BYTES, VIEW_CLASSES } from "./format.ts";
import type { Output } from "./output.ts";

type ViewClass = new (buffer: ArrayBuffer) => ArrayBufferView;

/** Its values end where its bytes begin. */
export const LONE_VIEW_HEADER = LONE_VIEW_BYTES << HEADER_SHIFT;

/** Returns nothing for a view that needs a closer look: one that is empty, shared or of another realm. */
export function writeLoneView(output: Output, view: ArrayBufferView): Encoded | undefined {
  const buffer = bufferOf(view);
  const byteLength = byteLengthOf(view);
  if (byteLength === 0 || !(buffer instanceof ArrayBuffer)) return undefined;
  const type = VIEW_CLASSES.indexOf(typedArrayName(view) ?? "DataView");
  output.view.setInt32(0, LONE_VIEW_HEADER, true);
  output.view.setInt32(HEADER_BYTES, type << 8 | LONE_VIEW, true);
  output.check(LONE_VIEW_BYTES + byteLength);
  const bytes = new Uint8Array(buffer, byteOffsetOf(view), byteLength);
  return output.message(output.raw(bytes, LONE_VIEW_BYTES));
}

export function readLoneView(source: MessageReader, offset: number, length: number): object {
  const name = VIEW_CLASSES[source.bytes[offset + HEADER_BYTES + 1]];
  if (name === undefined) throw new Error("a view is malformed");
  const bytes = source.copy(offset + LONE_VIEW_BYTES, length - LONE_VIEW_BYTES);
  return name === "Uint8Array"
    ? bytes
    : new (Reflect.get(globalThis, name) as ViewClass)(bytes.buffer);
}
