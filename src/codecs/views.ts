/** What kind of view a value is, from whichever realm, and whether it still has its memory. */

const typedPrototype = Object.getPrototypeOf(Uint8Array.prototype);
const typedKeys = typedPrototype.keys as (this: unknown) => unknown;
const typedName = getter<string | undefined>(typedPrototype, Symbol.toStringTag);
const typedBuffer = getter<ArrayBuffer>(typedPrototype, "buffer");
const typedOffset = getter<number>(typedPrototype, "byteOffset");
const typedLength = getter<number>(typedPrototype, "byteLength");
const dataBuffer = getter<ArrayBuffer>(DataView.prototype, "buffer");
const dataOffset = getter<number>(DataView.prototype, "byteOffset");
const dataLength = getter<number>(DataView.prototype, "byteLength");
const bufferLength = getter<number>(ArrayBuffer.prototype, "byteLength");

/** The getter that a standard class has for `key`, if this runtime has it. */
export function getter<T = unknown>(prototype: object, key: PropertyKey): (this: unknown) => T {
  return Object.getOwnPropertyDescriptor(prototype, key)?.get as () => T;
}

// These three pass over whatever a subclass has overridden.

/** The buffer of a view. Any other object is its own. */
export function bufferOf(object: object): object {
  if (!ArrayBuffer.isView(object)) return object;
  return typedName.call(object) === undefined ? dataBuffer.call(object) : typedBuffer.call(object);
}

export function byteOffsetOf(view: object): number {
  return typedName.call(view) === undefined ? dataOffset.call(view) : typedOffset.call(view);
}

/** For a view or an `ArrayBuffer`. A dead one has 0. */
export function byteLengthOf(source: object): number {
  if (typedName.call(source) !== undefined) return typedLength.call(source);
  if (!ArrayBuffer.isView(source)) return bufferLength.call(source);
  return isDead(source) ? 0 : dataLength.call(source);
}

/** The class of a typed array, such as `"Uint8Array"` for a `Buffer`. Anything else has none. */
export function typedArrayName(value: unknown): string | undefined {
  return typedName.call(value);
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || typedArrayName(value) === "Uint8Array";
}

/** Whether the memory was transferred away, or replaced by growing, or shrunk to before the view. */
export function isDead(source: ArrayBuffer | ArrayBufferView): boolean {
  try {
    if (!ArrayBuffer.isView(source)) new Uint8Array(source, 0, 0);
    else if (typedName.call(source) !== undefined) typedKeys.call(source);
    else dataOffset.call(source);
    return false;
  } catch {
    return true;
  }
}

/** Completes a sentence about a value for which {@link isDead} holds. */
export const DEAD = "has lost its memory: the buffer was transferred away, grown or shrunk";

/** Throws if `view`, whose length is 0, is dead. `what` names it in the error. */
export function checkAlive(action: string, what: string, view: ArrayBufferView): void {
  if (isDead(view)) throw new TypeError(`Cannot ${action}: ${what} ${DEAD}`);
}
