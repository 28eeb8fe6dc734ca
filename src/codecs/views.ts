/** Telling an empty buffer or view from one that has lost its memory, which also has length 0. */

const typedKeys = Object.getPrototypeOf(Uint8Array.prototype).keys as (this: unknown) => unknown;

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
