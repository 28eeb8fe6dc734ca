/**
 * Tells a plain object by its prototype, since reading `constructor` could run a getter.
 *
 * V8 calls its runtime for a prototype, unless it has just checked the object's map. An `in` makes
 * it check, for nothing while it has met up to four maps there, and for as much again beyond that.
 */

import { host } from "../../runtime/host.ts";
import type { Shape } from "./shapes.ts";

const MAX_MAPS = 4;

/** The keys of the first shapes that this thread has written. */
const firstShapes = new Set<string>();
let checksMap = !("Bun" in host);

export function isPlain(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  return checksMap
    ? "constructor" in value && Object.getPrototypeOf(value) === Object.prototype
    : Object.getPrototypeOf(value) === Object.prototype;
}

export function noteFirstUse(shape: Shape): void {
  if (!checksMap || firstShapes.add(shape.keys().join()).size <= MAX_MAPS) return;
  checksMap = false;
  firstShapes.clear();
}
