/** Telling what comes from a second installed copy of this library, whose classes are others. */

const BRAND = Symbol.for("@lockfree/queues");

/** Marks a class's prototype, or one object, as the library's `kind`. A spread does not copy it. */
export function brand(target: object, kind: string): void {
  Object.defineProperty(target, BRAND, { value: kind });
}

export function isBranded(value: unknown, kind: string): boolean {
  return (value as Record<symbol, unknown> | null | undefined)?.[BRAND] === kind;
}

/** It runs no getter. */
export function hasOwnBrand(object: object, kind: string): boolean {
  return Object.getOwnPropertyDescriptor(object, BRAND)?.value === kind;
}

/** Ends an error's message about `value`, which is not this copy's `kind`. */
export function secondCopyHint(value: unknown, kind: string): string {
  return isBranded(value, kind)
    ? `; it is from a second installed copy of @lockfree/queues, so attach its handle with this one`
    : "";
}
