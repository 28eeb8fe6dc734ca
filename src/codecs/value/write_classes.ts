/** Writes the objects that are neither plain nor dense arrays. `read_classes.ts` is its mirror. */

import { withArticle } from "../../checks.ts";
import {
  bufferOf,
  byteLengthOf,
  byteOffsetOf,
  DEAD,
  getter,
  isDead,
  typedArrayName,
} from "../views.ts";
import { ErrorParts } from "./error_parts.ts";
import * as format from "./format.ts";
import { type Brand, contentOf, itemsOf, kindOf } from "./kinds.ts";
import type { Output } from "./output.ts";
import { Refusal } from "./refusal.ts";

/** What writing needs of the encoder. */
interface Sink extends Output {
  readonly extras: format.Extras | undefined;
  errorParts: ErrorParts | undefined;
  value(value: unknown, at: number, depth: number): number;
  tag(tag: number, at: number): number;
  fields(object: object, at: number, depth: number): number;
  meet(object: object): number;
}

const isResizable = getter<boolean>(ArrayBuffer.prototype, "resizable");
const maxByteLength = getter<number>(ArrayBuffer.prototype, "maxByteLength");

/** `flags` would ask the object for each of these, and a subclass may override them. */
const REGEXP_FLAGS = Object.entries({
  d: "hasIndices",
  g: "global",
  i: "ignoreCase",
  m: "multiline",
  s: "dotAll",
  u: "unicode",
  v: "unicodeSets",
  y: "sticky",
}).map(([flag, key]) => ({ flag, isSet: getter<boolean>(RegExp.prototype, key) }));

function flagsOf(pattern: object): string {
  let flags = "";
  for (const { flag, isSet } of REGEXP_FLAGS) if (isSet?.call(pattern)) flags += flag;
  return flags;
}

function writePairs(
  sink: Sink,
  keys: string[],
  read: (key: string, index: number) => unknown,
  at: number,
  depth: number,
): number {
  at = sink.value(keys.length, at, depth);
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    try {
      at = sink.value(read(key, i), sink.value(key, at, depth), depth);
    } catch (error) {
      throw Refusal.at(error, key);
    }
  }
  return at;
}

/** `values` are those of its keys, if they have been read already. */
export function writeSparseArray(
  sink: Sink,
  array: unknown[],
  values: unknown[] | undefined,
  at: number,
  depth: number,
): number {
  const keys = Object.keys(array);
  const read = (key: string, i: number): unknown =>
    values?.length === keys.length ? values[i] : Reflect.get(array, key);
  at = sink.value(array.length, sink.tag(format.SPARSE_ARRAY, at), depth);
  return writePairs(sink, keys, read, at, depth);
}

/** The contents are listed first, so a getter that changes the collection changes nothing here. */
function writeCollection(
  sink: Sink,
  object: object,
  isMap: boolean,
  at: number,
  depth: number,
): number {
  const items = itemsOf(object, isMap);
  at = sink.tag(isMap ? format.MAP : format.SET, at);
  at = sink.value(isMap ? items.length / 2 : items.length, at, depth);
  let i = 0;
  try {
    for (; i < items.length; i++) at = sink.value(items[i], at, depth);
  } catch (error) {
    const key = items[i - 1];
    if (!isMap) throw Refusal.under(error, `.values()[${i}]`);
    if (i % 2 === 0) throw Refusal.under(error, `.keys()[${i / 2}]`);
    const named = typeof key === "string" || typeof key === "number";
    throw Refusal.under(error, named ? `.get(${JSON.stringify(key)})` : `.values()[${i >> 1}]`);
  }
  return at;
}

function writeBytes(sink: Sink, bytes: Uint8Array, limit: number | undefined, at: number): number {
  at = sink.value(bytes.length, sink.value(limit, sink.tag(format.BUFFER, at), 0), 0);
  return sink.raw(bytes, at);
}

function limitOf(buffer: ArrayBufferLike): number | undefined {
  return isResizable?.call(buffer) ? maxByteLength.call(buffer) : undefined;
}

function writeBuffer(sink: Sink, buffer: ArrayBuffer, at: number): number {
  if (byteLengthOf(buffer) === 0 && isDead(buffer)) throw new Refusal(DEAD);
  return writeBytes(sink, new Uint8Array(buffer), limitOf(buffer), at);
}

/** A view of a whole, fixed buffer goes on sharing it. Any other gets a buffer of just what it shows. */
function writeView(sink: Sink, view: ArrayBufferView, at: number, depth: number): number {
  const name = typedArrayName(view) ?? "DataView";
  const buffer = bufferOf(view) as ArrayBuffer;
  const byteLength = byteLengthOf(view);
  if (byteLength === 0 && isDead(view)) throw new Refusal(DEAD);
  if (kindOf(buffer).name !== "ArrayBuffer") throw Refusal.of("a view of a SharedArrayBuffer");
  at = sink.value(format.VIEW_CLASSES.indexOf(name), sink.tag(format.VIEW, at), depth);
  if (byteLength === byteLengthOf(buffer) && limitOf(buffer) === undefined) {
    return sink.value(buffer, at, 0);
  }
  const part = new Uint8Array(buffer, byteOffsetOf(view), byteLength);
  sink.meet(part); // The reader numbers the buffer that it makes.
  return writeBytes(sink, part, undefined, at);
}

function writeError(sink: Sink, error: object, type: string, start: number, depth: number): number {
  const parts = sink.errorParts ??= new ErrorParts(sink.extras?.attach);
  const { name, message, hidden, keys, fields } = parts.copyError(error, type, depth);
  let at = sink.tag(format.ERROR, start);
  for (const text of [type, name, message]) at = sink.value(text, at, depth);
  parts.nesting++;
  for (const list of [hidden, keys]) at = writePairs(sink, list, (key) => fields[key], at, depth);
  parts.nesting--;
  // What a task throws tells of its loss in its cause, unless it has one.
  const tells = sink.extras?.attach !== undefined && depth === 1 && !hidden.includes("cause") &&
    !keys.includes("cause");
  const loss = tells ? parts.lossOf(error, true) : undefined;
  if (loss === undefined) return at;
  sink.bytes[start] = format.PRUNED_ERROR;
  return sink.value(loss.toNote(), at, depth);
}

function writeBranded(sink: Sink, object: object, brand: Brand, at: number, depth: number): number {
  switch (brand) {
    case "Map":
    case "Set":
      return writeCollection(sink, object, brand === "Map", at, depth);
    case "ArrayBuffer":
      return writeBuffer(sink, object as ArrayBuffer, at);
    case "RegExp":
      at = sink.value(contentOf(object, brand), sink.tag(format.REGEXP, at), depth);
      return sink.value(flagsOf(object), at, depth);
    default:
      at = sink.tag(brand === "Date" ? format.DATE : format.BOXED, at);
      return sink.value(contentOf(object, brand), at, depth);
  }
}

export function writeBlock(sink: Sink, block: object, start: number): number {
  const blocks = sink.extras?.blocks;
  if (blocks === undefined) {
    throw new Refusal(
      "is a SharedBlock, which only a channel, broadcast or pool with its `heap` carries",
    );
  }
  const at = sink.tag(format.BLOCK, start);
  blocks.write(block, sink.view, at, at + sink.omitted);
  return at + format.BLOCK_BYTES;
}

export function writeInstance(sink: Sink, object: object, at: number, depth: number): number {
  const attachment = sink.extras?.attach?.(object) ?? -1;
  if (attachment >= 0) return sink.value(attachment, sink.tag(format.ATTACHMENT, at), depth);
  if (ArrayBuffer.isView(object)) return writeView(sink, object, at, depth);
  const kind = kindOf(object);
  switch (kind.is) {
    case "plain":
      return sink.fields(object, at, depth);
    case "branded":
      return writeBranded(sink, object, kind.name, at, depth);
    case "error":
      return writeError(sink, object, kind.name, at, depth);
    case "block":
      return writeBlock(sink, object, at);
    default:
      throw Refusal.of(withArticle(kind.name));
  }
}
