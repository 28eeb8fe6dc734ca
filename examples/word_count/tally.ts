/** Counts of lines and words. */

/** Stands for the end of a line among the words, so that one tally holds both. */
export const LINE_END = "\n";

export class Tally {
  readonly #counts = new Map<string, { count: number }>();

  static sum(...counts: Iterable<[word: string, count: number]>[]): Tally {
    const tally = new Tally();
    for (const each of counts) for (const [word, count] of each) tally.add(word, count);
    return tally;
  }

  add(word: string, count: number = 1): void {
    const entry = this.#counts.get(word);
    if (entry !== undefined) entry.count += count;
    // The key is a copy: a substring would keep all of the text that it was cut from in memory.
    else this.#counts.set(JSON.parse(JSON.stringify(word)), { count });
  }

  /** The same counts, with one spelling for words that differ in case or in how accents are encoded. */
  folded(): Tally {
    const tally = new Tally();
    for (const [word, { count }] of this.#counts) {
      // A mark at the start belongs to the symbol before it, such as an emoji.
      const folded = word.replace(/^\p{M}+/u, "").toLowerCase().normalize();
      if (folded !== "") tally.add(folded, count);
    }
    return tally;
  }

  get(word: string): number {
    return this.#counts.get(word)?.count ?? 0;
  }

  *[Symbol.iterator](): Generator<[word: string, count: number]> {
    for (const [word, { count }] of this.#counts) yield [word, count];
  }

  /** A word that the two count differently, if there is one. */
  differenceFrom(other: Tally): string | undefined {
    for (const [word, count] of this) if (other.get(word) !== count) return word;
    for (const [word, count] of other) if (this.get(word) !== count) return word;
  }
}
