/**
 * The part of `@std/cli/parse-args` that this project uses, over `node:util`. It throws on the
 * spellings that it does not know how the original reads, such as `-n5` and `--a.b`.
 */

import { parseArgs as tokenize } from "node:util";

type Value = string | number | boolean;

interface Options<S extends string, B extends string> {
  /** `"_"` among these keeps positional arguments from becoming numbers. */
  string?: readonly S[];
  boolean?: readonly B[];
  alias?: Readonly<Record<string, string>>;
  /** Hears of undeclared flags and of positional arguments. Returning `false` drops one. */
  unknown?(argument: string, key?: string, value?: unknown): unknown;
}

type Args<S extends string, B extends string> =
  & { [K in Exclude<S, "_">]?: string }
  & { [K in B]: boolean }
  & { _: (string | number)[] };

const COVERED = /^(-[a-z]+$|--(?!no-[^=]*=)[a-z][\w-]*(=|$))/i;

function numeric(text: string): string | number {
  return text.trim() !== "" && Number.isFinite(+text) ? +text : text;
}

export function parseArgs<S extends string = never, B extends string = never>(
  args: readonly string[],
  { string = [], boolean = [], alias = {}, unknown }: Options<S, B> = {},
): Args<S, B> {
  const namesOf = (key: string): string[] =>
    Object.entries(alias).find((pair) => pair.includes(key)) ?? [key];
  const [strings, switches] = [string, boolean].map((keys) => new Set(keys.flatMap(namesOf)));
  const flags: Record<string, Value> = Object.fromEntries([...switches].map((key) => [key, false]));
  const positionals: (string | number)[] = [];

  /** What `word` gives the flag before it, if anything. */
  function valueIn(word: string | undefined, key: string, isLong: boolean): Value | undefined {
    if (switches.has(key)) return word === "true" ? true : word === "false" ? false : undefined;
    return !word || (isLong ? /^-/ : /^--?[^-]/).test(word) ? undefined : word;
  }

  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const words = args.slice(0, end);
  for (let i = 0; i < end; i++) {
    const word = words[i];
    const { tokens } = tokenize({ args: [word], strict: false, tokens: true });
    for (const token of tokens) {
      if (token.kind !== "option") {
        if (unknown?.(word) !== false) positionals.push(strings.has("_") ? word : numeric(word));
        continue;
      }
      const key = token.name;
      let value: Value | undefined = token.value;
      if (value !== undefined) value = switches.has(key) ? value !== "false" : value;
      else if (token === tokens.at(-1)) {
        value = valueIn(words[i + 1], key, word.startsWith("--"));
        if (value !== undefined) i++;
      }
      value ??= strings.has(key) ? "" : true;
      const isDeclared = strings.has(key) || switches.has(key) || namesOf(key).length > 1;
      const isKept = isDeclared || unknown?.(word, key, value) !== false;
      if (!COVERED.test(word)) throw new Error(`The stand-in for @std/cli cannot read "${word}"`);
      if (!isKept) continue;
      if (typeof value === "string" && !strings.has(key)) value = numeric(value);
      for (const name of namesOf(key)) flags[name] = value;
    }
  }
  return { ...flags, _: [...positionals, ...args.slice(end + 1)] } as Args<S, B>;
}
