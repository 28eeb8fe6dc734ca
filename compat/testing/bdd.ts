/** The names of `@std/testing/bdd` that this project uses, over `node:test`. */

import { it as declare } from "node:test";

type Body = () => void | Promise<void>;

interface Options {
  ignore?: boolean;
  /** `node:test` has no sanitizers, so they can only be turned off. */
  sanitizeOps?: false;
  sanitizeResources?: false;
}

/** The original sets no time limit, whereas Bun's default is five seconds. */
const NO_LIMIT_MS = 2 ** 31 - 1;

export function it(name: string, ...rest: [body: Body] | [options: Options, body: Body]): void {
  const [options, body]: [Options, Body] = rest.length === 1 ? [{}, rest[0]] : rest;
  declare(name, { skip: options.ignore ?? false, timeout: NO_LIMIT_MS }, () => body());
}
