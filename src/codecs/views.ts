/** What kind of view a value is, from whichever realm, and whether it still has its memory. */

const typedPrototype = Object.getPrototypeOf(Uint8Array.prototype);
const typedKeys = typedPrototype.keys as (this: unknown) => unknown;
const typedName = Object.getOwnPropertyDescriptor(typedPrototype, Symbol.toStringTag)!.get!;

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
    else if ("length" in source) typedKeys.call(source);
    else void source.byteOffset;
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
