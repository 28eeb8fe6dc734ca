/** The part of `@std/cli/parse-args` that this project uses, over `node:util`. */

import { parseArgs as tokenize } from "node:util";

interface Options<S extends string, B extends string> {
  string?: readonly S[];
  boolean?: readonly B[];
  /** Hears of each undeclared flag and each bare argument. Returning false leaves it out. */
  unknown?: (argument: string) => unknown;
}

type Parsed<S extends string, B extends string> = { [K in S]?: string } & { [K in B]: boolean } & {
  _: string[];
};

export function parseArgs<const S extends string = never, const B extends string = never>(
  args: readonly string[],
  { string = [], boolean = [], unknown }: Options<S, B> = {},
): Parsed<S, B> {
  const bare: string[] = [];
  const parsed: Record<string, unknown> = Object.fromEntries(boolean.map((name) => [name, false]));
  const options = Object.fromEntries([
    ...string.map((name) => [name, { type: "string" }]),
    ...boolean.map((name) => [name, { type: "boolean" }]),
  ]);
  for (const token of tokenize({ args: [...args], options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") {
      if (unknown?.(token.value) !== false) bare.push(token.value);
    } else if (token.kind === "option") {
      if (string.includes(token.name as S)) parsed[token.name] = token.value ?? "";
      else if (boolean.includes(token.name as B)) parsed[token.name] = token.value !== "false";
      else if (unknown?.(args[token.index]) !== false) parsed[token.name] = token.value ?? true;
    }
  }
  return { ...parsed, _: bare } as Parsed<S, B>;
}
