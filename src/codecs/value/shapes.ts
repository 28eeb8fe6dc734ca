/**
 * A sender's memory of the shapes that it has written: a trie of keys, which an object walks as its
 * keys come. Whatever recurs is put into the dictionary. The rest never gets there, so objects that
 * serve as dictionaries do not fill it, and the trie starts afresh when they have filled that.
 */

import type { Dictionary } from "./dictionary.ts";
import { NO_ROOM } from "./intern_table.ts";

export const internTuning = {
  /** In how many messages a shape is written before it is interned. */
  shapeUses: 4,
  /** How often in a row a field has the same string before that is interned. */
  stringUses: 32,
  /** Whether both rise as the dictionary fills. */
  rationed: true,
};

/** Comparing costs time, so a field whose string has changed is left alone for this many uses. */
const PAUSE = 64;
const MAX_NODES = 16_384;
/** Longer keys and strings, and shapes with more keys, are not remembered. */
const MAX_LENGTH = 256;
const MAX_KEYS = 512;

/** The number of what has not been offered to the dictionary yet. */
const UNKNOWN = NO_ROOM - 1;

/** The keys of an object up to and including `key`. */
export class Shape {
  readonly parent: Shape | undefined;
  declare readonly key: string;
  declare readonly count: number;
  /** The child taken last, which is the guess for the next time. */
  next: Shape | undefined = undefined;
  children: Map<string, Shape> | undefined = undefined;
  /** Its number in the dictionary, if that is not negative. */
  number = UNKNOWN;
  uses = 0;
  /** The string that the field `key` had last, and likewise. */
  text = "";
  textNumber = UNKNOWN;
  textUses = 0;
  /** How many more of its strings pass unnoted. */
  textPause = 0;

  constructor(parent: Shape | undefined, key: string) {
    this.parent = parent;
    this.key = key;
    this.count = parent === undefined ? 0 : parent.count + 1;
  }

  keys(): string[] {
    const keys = new Array<string>(this.count);
    if (this.count > 0) keys[this.count - 1] = this.key;
    for (let shape = this.parent; shape?.parent !== undefined; shape = shape.parent) {
      keys[shape.count - 1] = shape.key;
    }
    return keys;
  }
}

export class ShapeTrie {
  root: Shape = new Shape(undefined, "");
  declare private readonly dictionary: Dictionary;
  #nodes = 0;

  constructor(dictionary: Dictionary) {
    this.dictionary = dictionary;
  }

  /** For when `shape.next` is not the child for `key`. */
  child(shape: Shape, key: string): Shape {
    const known = shape.children?.get(key);
    if (known !== undefined) return shape.next = known;
    const child = new Shape(shape, key);
    if (key.length > MAX_LENGTH || shape.count >= MAX_KEYS) return child;
    if (shape.next !== undefined) {
      (shape.children ??= new Map().set(shape.next.key, shape.next)).set(key, child);
    }
    if (++this.#nodes === MAX_NODES) {
      this.root = new Shape(undefined, "");
      this.#nodes = 0;
    }
    return shape.next = child;
  }

  /** Notes a use of a shape that has no number. Returns whether it has one now. */
  noteShape(shape: Shape): boolean {
    if (shape.number === UNKNOWN && this.#isDue(++shape.uses, internTuning.shapeUses, "shapes")) {
      shape.number = this.dictionary.internShape(JSON.stringify(shape.keys()));
    }
    return shape.number >= 0;
  }

  /** Notes a string in the last field of `shape`, when its `textPause` has run out. */
  noteString(shape: Shape, text: string): void {
    const repeats = shape.textUses === 0 || text === shape.text;
    if (shape.textNumber !== UNKNOWN || !repeats || text.length > MAX_LENGTH) {
      shape.textUses = 0;
      shape.textPause = PAUSE;
      return;
    }
    shape.text = text;
    shape.textPause = 0;
    if (this.#isDue(++shape.textUses, internTuning.stringUses, "strings")) {
      shape.textNumber = this.dictionary.internString(text);
    }
  }

  #isDue(uses: number, least: number, table: "shapes" | "strings"): boolean {
    return uses >= least &&
      (!internTuning.rationed || uses >= least * this.dictionary.priceOf(table));
  }
}
