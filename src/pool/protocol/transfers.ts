/** The buffers and ports that are moved when they are next sent. A mark ends with its value's call. */

import { describe } from "../../checks.ts";
import { itemsOf, kindOf } from "../../codecs/value/kinds.ts";
import { bufferOf } from "../../codecs/views.ts";
import { SharedBlock } from "../../heap/shared_block.ts";

const marked = new WeakSet<object>();
/** Some of them may have been collected. */
let markCount = 0;

export function mark(action: string, list: readonly object[]): void {
  if (!Array.isArray(list)) {
    throw new TypeError(`Cannot ${action}: the list must be an array, got ${describe(list)}`);
  }
  for (const item of list) {
    const isView = ArrayBuffer.isView(item);
    const kind = typeof item === "object" && item !== null && !isView ? kindOf(item) : undefined;
    if (kind?.name === "ArrayBuffer" || kind?.is === "host" && kind.name !== "SharedArrayBuffer") {
      continue;
    }
    throw new TypeError(
      `Cannot ${action}: ${describe(item)} cannot be moved; list ` +
        (isView ? "its .buffer" : "only ArrayBuffers and ports"),
    );
  }
  for (const item of list) {
    if (!marked.has(item)) markCount++;
    marked.add(item);
  }
}

export function isMarked(object: object): boolean {
  return marked.has(object);
}

export function unmark(list: readonly object[]): void {
  for (const item of list) if (marked.delete(item)) markCount--;
}

/** For a value that will not be sent after all. It runs no getter. */
export function unmarkWithin(value: unknown): void {
  if (markCount === 0) return;
  for (const object of objectsWithin(value)) {
    unmark([bufferOf(object)]);
    if (markCount === 0) return;
  }
}

/** Closes the blocks in a value, likewise. */
export function closeWithin(value: unknown): void {
  for (const object of objectsWithin(value)) {
    try {
      if (object instanceof SharedBlock) object.close();
    } catch { /* It is a proxy. */ }
  }
}

function* objectsWithin(value: unknown): Generator<object> {
  const reached = new Set([value]);
  for (const item of reached) {
    if (typeof item !== "object" || item === null) continue;
    yield item;
    for (const part of partsOf(item)) if (typeof part === "object") reached.add(part);
  }
}

function partsOf(object: object): unknown[] {
  if (ArrayBuffer.isView(object)) return [];
  try {
    const { is, name } = kindOf(object);
    if (is === "branded" && (name === "Map" || name === "Set")) {
      return itemsOf(object, name === "Map");
    }
    return Object.values(Object.getOwnPropertyDescriptors(object)).map(({ value }) => value);
  } catch {
    return []; // A proxy has thrown.
  }
}
