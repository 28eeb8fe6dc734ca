/** Argument checks, and the wording of the errors they throw. */

export function withArticle(type: string): string {
  return `${/^[AEIO]/.test(type) ? "an" : "a"} ${type}`;
}

/** A short rendering of any value, for an error message. */
export function describe(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "object": {
      if (value === null) return "null";
      return withArticle(Object.prototype.toString.call(value).slice(8, -1));
    }
    default:
      return String(value);
  }
}

/** Whether `value` is an error, of any realm. */
export function isError(value: unknown): value is Error {
  return value instanceof Error ||
    /^\[object (Error|DOMException)\]$/.test(Object.prototype.toString.call(value));
}

/** Returns `value` if it is an integer from `min` to `max`. */
export function checkInteger(
  action: string,
  name: string,
  value: unknown,
  min: number,
  max: number,
): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) {
    return value as number;
  }
  const Kind = typeof value === "number" ? RangeError : TypeError;
  throw new Kind(
    `Cannot ${action}: ${name} must be an integer from ${min} to ${max}, got ${describe(value)}`,
  );
}

/** Throws unless `value` is an object other than an array. */
export function checkObject(action: string, name: string, value: unknown): void {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new TypeError(`Cannot ${action}: ${name} must be an object, got ${describe(value)}`);
  }
}

export function checkFunction(action: string, name: string, value: unknown): void {
  if (typeof value !== "function") {
    throw new TypeError(`Cannot ${action}: ${name} must be a function, got ${describe(value)}`);
  }
}

/** Throws unless `options` is an object with known keys only, so that a typo is not ignored. */
export function checkOptions(action: string, options: unknown, known: readonly string[]): void {
  checkObject(action, "options", options);
  for (const key in options as object) {
    if (!known.includes(key)) {
      throw new TypeError(
        `Cannot ${action}: unknown option "${key}", expected one of ${known.join(", ")}`,
      );
    }
  }
}

/**
 * Returns `options` if it is a plain object. This is for calls that serve as listeners too, as in
 * `pool.close.bind(pool)`, and are then handed an event or a signal's name.
 */
export function ifPlain<O>(options: O): O | undefined {
  if (typeof options !== "object" || options === null) return undefined;
  const prototype = Object.getPrototypeOf(options);
  // That of another realm is not `Object.prototype`.
  return prototype === null || Object.getPrototypeOf(prototype) === null ? options : undefined;
}

/** For a call that takes no options, although its relatives do. */
export function refuseOptions(name: string, options: unknown): void {
  for (const key in ifPlain(options) as object) {
    throw new TypeError(`Cannot ${name}: unknown option "${key}", as it takes none`);
  }
}

/** For a private constructor, which plain JavaScript can still call. */
export function checkCreated(kind: string, created: boolean): void {
  if (!created) throw new TypeError(`Cannot use new ${kind}: call ${kind}.create`);
}

/** Returns `value` if it is one of `choices`. */
export function checkChoice<C extends string>(
  action: string,
  name: string,
  value: unknown,
  choices: readonly C[],
): C {
  if (choices.includes(value as C)) return value as C;
  throw new TypeError(
    `Cannot ${action}: ${name} must be one of ${choices.join(", ")}, got ${describe(value)}`,
  );
}

/** For options that are one flag. */
export function checkFlag(action: string, options: object, name: string): boolean {
  checkOptions(action, options, [name]);
  const flag = (options as Record<string, unknown>)[name] ?? false;
  if (typeof flag === "boolean") return flag;
  throw new TypeError(`Cannot ${action}: ${name} must be true or false, got ${describe(flag)}`);
}
