/**
 * Tells what kind of object an instance is, whichever realm it comes from. Its prototype says what
 * it claims to be, and a method of that class, which throws on an impostor, confirms it.
 */

import { hasOwnBrand } from "../../copies.ts";
import { getter } from "../views.ts";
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
  | { readonly is: "plain" | "error" | "host" | "block"; readonly name: string }
  | { readonly is: "branded"; readonly name: Brand };

/** The brand of a block's prototype. */
export const BLOCK_KIND = "SharedBlock";

const PLAIN: Kind = { is: "plain", name: "Object" };

/** A class that has a standard tag and no other sign of being the runtime's is `"tagged"`. */
type Claim = Kind | { readonly is: "tagged"; readonly name: string };

const claims = new WeakMap<object, Claim>();
const plainClasses = new WeakSet<object>();

/** The value of an own property, without running a getter. */
function ownValue(object: object, key: string): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** The class that `prototype` itself names. */
function classOf(prototype: object): { type: unknown; name: string } {
  const type = ownValue(prototype, "constructor");
  const name = typeof type === "function" ? ownValue(type, "name") : undefined;
  return { type, name: typeof name === "string" ? name : "" };
}

export function contentOf(object: object, brand: Brand): unknown {
  return (BRANDS[brand] as () => unknown).call(object);
}

/** What a set holds, or a map's keys and values in turn. */
export function itemsOf(collection: object, isMap: boolean): unknown[] {
  const items: unknown[] = [];
  if (isMap) Map.prototype.forEach.call(collection, (item, key) => items.push(key, item));
  else Set.prototype.forEach.call(collection, (item) => items.push(item));
  return items;
}

/** The language and the Web define tags so. Class syntax and assignment do not. */
function standardTag(object: object): string | undefined {
  const tag = Object.getOwnPropertyDescriptor(object, Symbol.toStringTag);
  return tag?.writable === false && tag.configurable ? String(tag.value) : undefined;
}

/** What `prototype` itself says, apart from those behind it. */
function ownClaim(prototype: object): Claim | undefined {
  if (hasOwnBrand(prototype, BLOCK_KIND)) return { is: "block", name: BLOCK_KIND };
  const { type, name } = classOf(prototype);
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
    : { is: global || native ? "host" : "tagged", name: tag ?? name };
}

function claimOf(prototype: object | null): Claim {
  if (prototype === null) return PLAIN;
  let claim = claims.get(prototype);
  if (claim === undefined) {
    claim = ownClaim(prototype) ?? claimOf(Object.getPrototypeOf(prototype));
    claims.set(prototype, claim);
  }
  return claim;
}

/** Whether copying `root` would run a getter. */
function reachesGetter(root: object): boolean {
  const objects = new Set([root]);
  const add = (item: unknown): unknown =>
    typeof item === "object" && item !== null && objects.add(item);
  for (const object of objects) {
    if (ArrayBuffer.isView(object)) continue;
    const { name } = claimOf(Object.getPrototypeOf(object));
    if ((name === "Map" || name === "Set") && hasBrand(object, name)) {
      for (const item of itemsOf(object, name === "Map")) add(item);
    }
    for (const key of Object.keys(object)) {
      const property = Object.getOwnPropertyDescriptor(object, key);
      if (property?.get !== undefined) return true;
      add(property?.value);
    }
  }
  return false;
}

function hasBrand(object: object, brand: Brand): boolean {
  try {
    contentOf(object, brand);
    return true;
  } catch {
    return false;
  }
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

/** For any object but an array or a view. It runs no getter, so the runtime is not asked about one. */
export function kindOf(object: object): Kind {
  const prototype = Object.getPrototypeOf(object);
  const claim = claimOf(prototype);
  const kind: Kind = claim.is === "tagged" ? { is: "host", name: claim.name } : claim;
  if (
    kind.is === "error" || kind.is === "block" || prototype === null ||
    prototype === Object.prototype
  ) return kind;
  if (kind.is === "branded") {
    if (hasBrand(object, kind.name)) return kind;
    return reachesGetter(object) || clonesAsPlain(object, false)
      ? PLAIN
      : { is: "host", name: `proxy of a ${kind.name}` };
  }
  // A class may be the runtime's without saying so, and keep its state out of sight. Another may
  // look like the runtime's, and have it all in fields. The runtime knows which.
  const isPlain = kind === PLAIN;
  if (isPlain === hasFields(object)) return kind;
  if (plainClasses.has(prototype)) return PLAIN;
  if (reachesGetter(object)) return claim.is === "tagged" ? PLAIN : kind;
  if (clonesAsPlain(object, isPlain)) {
    plainClasses.add(prototype);
    return PLAIN;
  }
  return isPlain ? { is: "host", name: classOf(prototype).name || "host object" } : kind;
}
