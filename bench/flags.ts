/** Splits a command line into flags, alike on every runtime. */

import { parseArgs } from "node:util";

export class UsageError extends Error {}

type Flags<V extends string, S extends string> = { [K in V]?: string } & { [K in S]?: boolean };

/**
 * A flag among `valued` that lacks its value gets "". One among `switches` may be followed by `true`
 * or `false`. A `--`, which npm wants and other launchers pass on, means nothing.
 */
export function parseFlags<V extends string, S extends string>(
  args: readonly string[],
  valued: readonly V[],
  switches: readonly S[],
): Flags<V, S> {
  const words = args.filter((word) => word !== "--");
  // Told of no options, it never takes the next flag for a value.
  const { tokens } = parseArgs({ args: words, strict: false, tokens: true });
  const flags: Record<string, string | boolean> = {};
  for (let i = 0; i < tokens.length; i++) {
    const [token, next] = [tokens[i], tokens.at(i + 1)];
    if (token.kind !== "option" || ![...valued, ...switches].some((name) => name === token.name)) {
      throw new UsageError(`unknown argument "${words[token.index]}"`);
    }
    const isSwitch = switches.includes(token.name as S);
    let value: string | undefined = token.value;
    if (value === undefined && next?.kind === "positional") {
      if (!isSwitch || next.value === "true" || next.value === "false") {
        value = next.value;
        i++;
      }
    }
    flags[token.name] = isSwitch ? value !== "false" : value ?? "";
  }
  return flags as Flags<V, S>;
}
