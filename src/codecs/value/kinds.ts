/**
 * Tells what kind of object an instance is, whichever realm it comes from. Its prototype says what
 * it claims to be, and a method of that class, which throws on an impostor, confirms it.
 */

import { ERROR_CLASSES } from "./format.ts";

/** Each reads what an instance of its class holds. */
const BRANDS = {
  Date: Date.prototype.getTime,
  RegExp: getter(RegExp.prototype, "source"),
  Map: getter(Map.prototype, "size"),
  Set: getter(Set.prototype, "size"),
  ArrayBuffer: getter(ArrayBuffer.prototype, "byteLength"),
  Boolean: Boolean.prototype.valueOf,
  Number: Number.prototype.valueOf,
  String: String.prototype.valueOf,
  BigInt: BigInt.prototype.valueOf,
} satisfies Record<string, () => unknown>;

export type Brand = keyof typeof BRANDS;

/** For an error, `name` is that of its nearest standard class. For a host object, it is its own. */
export type Kind =
  | { readonly is: "plain" | "error" | "host"; readonly name: string }
  | { readonly is: "branded"; readonly name: Brand };

const PLAIN: Kind = { is: "plain", name: "Object" };

const claims = new WeakMap<object, Kind>();
const plainClasses = new WeakSet<object>();

export function getter(prototype: object, key: PropertyKey): () => unknown {
  return Object.getOwnPropertyDescriptor(prototype, key)!.get!;
}

export function contentOf(object: object, brand: Brand): unknown {
  return (BRANDS[brand] as () => unknown).call(object);
}

/** The language and the Web define tags so. Class syntax and assignment do not. */
function standardTag(object: object): string | undefined {
  const tag = Object.getOwnPropertyDescriptor(object, Symbol.toStringTag);
  return tag?.writable === false && tag.configurable ? String(tag.value) : undefined;
}

/** What `prototype` itself says, apart from those behind it. */
function ownClaim(prototype: object): Kind | undefined {
  const type = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  const name: string = typeof type === "function" ? type.name : "";
  // The globals of a script are enumerable; those of the runtime are not.
  const global = name !== "" && !Object.prototype.propertyIsEnumerable.call(globalThis, name) &&
    Reflect.get(globalThis, name) === type;
  const tag = standardTag(prototype);
  const native = name !== "" &&
    /\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(type));
  if (name === "Object" && native) return PLAIN;
  if (!global && !native && tag === undefined) return undefined;
  if (Object.hasOwn(BRANDS, name)) return { is: "branded", name: name as Brand };
  if (ERROR_CLASSES.includes(name)) return { is: "error", name };
  // The runtime's own errors, such as a stream's or WebAssembly's, go as the class behind them.
  const behind = claimOf(Object.getPrototypeOf(prototype));
  return behind.is === "error" || behind.is === "branded" || name === "Array"
    ? behind
    : { is: "host", name: tag ?? name };
}

function claimOf(prototype: object | null): Kind {
  if (prototype === null) return PLAIN;
  let claim = claims.get(prototype);
  if (claim === undefined) {
    claim = ownClaim(prototype) ?? claimOf(Object.getPrototypeOf(prototype));
    claims.set(prototype, claim);
  }
  return claim;
}

/** Whether the runtime copies `object` as a plain one. Where it cannot be asked, `otherwise`. */
function clonesAsPlain(object: object, otherwise: boolean): boolean {
  if (typeof structuredClone !== "function") return otherwise;
  try {
    return claimOf(Object.getPrototypeOf(structuredClone(object))) === PLAIN;
  } catch {
    return false;
  }
}

function hasFields(object: object): boolean {
  for (const key in object) if (Object.hasOwn(object, key)) return true;
  return false;
}

/** For any object but an array or a view. */
export function kindOf(object: object): Kind {
  const prototype = Object.getPrototypeOf(object);
  const claim = claimOf(prototype);
  if (claim.is === "error" || prototype === null || prototype === Object.prototype) return claim;
  if (claim.is === "branded") {
    try {
      contentOf(object, claim.name);
      return claim;
    } catch {
      return clonesAsPlain(object, false)
        ? PLAIN
        : { is: "host", name: `proxy of a ${claim.name}` };
    }
  }
  // A class may be the runtime's without saying so, and keep its state out of sight. Another may
  // look like the runtime's, and have it all in fields. The runtime knows which.
  const isPlain = claim === PLAIN;
  if (isPlain === hasFields(object)) return claim;
  if (plainClasses.has(prototype) || clonesAsPlain(object, isPlain)) {
    plainClasses.add(prototype);
    return PLAIN;
  }
  return isPlain ? { is: "host", name: prototype.constructor?.name || "host object" } : claim;
}
