/** The names of `@std/assert` that this project uses, over `node:assert`. */

import { AssertionError, deepStrictEqual, notDeepStrictEqual, strictEqual } from "node:assert";

type ErrorClass<E extends Error> = abstract new (...args: never[]) => E;

export function assert(condition: unknown, message = "Expected a truthy value"): asserts condition {
  if (!condition) throw new AssertionError({ message });
}

/** Adds the caller's message to Node's diff instead of replacing it, as the original does. */
function compare(check: () => void, message: string | undefined): void {
  try {
    check();
  } catch (error) {
    if (message !== undefined) (error as Error).message = `${message}: ${(error as Error).message}`;
    throw error;
  }
}

export function assertEquals<T>(actual: T, expected: T, message?: string): void {
  compare(() => deepStrictEqual(actual, expected), message);
}

export function assertNotEquals<T>(actual: T, expected: T, message?: string): void {
  compare(() => notDeepStrictEqual(actual, expected), message);
}

export function assertStrictEquals<T>(actual: unknown, expected: T, message?: string): void {
  compare(() => strictEqual(actual, expected), message);
}

export function assertMatch(actual: string, expected: RegExp, message?: string): void {
  assert(expected.test(actual), message ?? `Expected "${actual}" to match ${expected}`);
}

export function assertStringIncludes(actual: string, expected: string, message?: string): void {
  assert(actual.includes(expected), message ?? `Expected "${actual}" to contain "${expected}"`);
}

function checkError<E extends Error>(error: unknown, type?: ErrorClass<E>, includes?: string): E {
  if (type !== undefined) {
    assert(error instanceof type, `Expected an instance of ${type.name}, got ${error}`);
    if (includes !== undefined) assertStringIncludes(error.message, includes);
  }
  return error as E;
}

export function assertThrows<E extends Error>(
  fn: () => unknown,
  type?: ErrorClass<E>,
  includes?: string,
): E {
  try {
    fn();
  } catch (error) {
    return checkError(error, type, includes);
  }
  throw new AssertionError({ message: "Expected the function to throw" });
}

/** A function that throws instead of rejecting fails this, as it fails the original. */
export async function assertRejects<E extends Error>(
  fn: () => PromiseLike<unknown>,
  type?: ErrorClass<E>,
  includes?: string,
): Promise<E> {
  const promise = fn();
  try {
    await promise;
  } catch (error) {
    return checkError(error, type, includes);
  }
  throw new AssertionError({ message: "Expected the function to reject" });
}
