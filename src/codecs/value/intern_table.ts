/**
 * Gives texts numbers that every thread agrees on. Any number of threads; lock-free and bounded.
 * An entry is never changed or removed, so a reader may cache it for good.
 *
 * Layout: `used` counts the words of records handed out. `index` is a hash table with linear
 * probing, and a text's number is its place there. A place is 0, or one more than the offset of a
 * record, `{ length, UTF-16 code units… }`. Zeroed memory is an empty table.
 *
 * A writer takes room for a record, fills it, and only then publishes it with one CAS. Wherever it
 * stops, nobody waits for it or sees half a record: all that is lost is that room.
 */

/** What {@link InternTable.intern} returns for a text that has no room. */
export const NO_ROOM = -1;

const MAX_PROBES = 32;
/** So the records run out with the places, and `used` tells how full both are. */
const MIN_RECORD_WORDS = 14;

function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash ^ hash >>> 15;
}

export class InternTable {
  /** A power of two. */
  readonly places: number;
  /** `{ used, index…, records… }` */
  readonly #words: Int32Array;
  readonly #units: Uint16Array;
  readonly #records: number;

  /** A sixteenth of `words`, whose length is a power of two, goes to the index. */
  constructor(words: Int32Array) {
    this.places = words.length >> 4;
    this.#words = words;
    this.#units = new Uint16Array(words.buffer, words.byteOffset, 2 * words.length);
    this.#records = 1 + this.places;
  }

  /** From 0 to 1. */
  get fullness(): number {
    return Atomics.load(this.#words, 0) / (this.#words.length - this.#records);
  }

  /** Returns the number of `text`, or {@link NO_ROOM}. */
  intern(text: string): number {
    const hash = hashOf(text);
    let record = 0;
    for (let probe = 0; probe < Math.min(MAX_PROBES, this.places); probe++) {
      const place = (hash + probe) & (this.places - 1);
      if (Atomics.load(this.#words, 1 + place) === 0) {
        record ||= this.#write(text);
        if (record === 0) break;
        // Linearization point.
        if (Atomics.compareExchange(this.#words, 1 + place, 0, record) === 0) return place;
      }
      if (this.lookUp(place) === text) return place;
    }
    return NO_ROOM;
  }

  /** Returns `undefined` for a number that no text has, or whose record is damaged. */
  lookUp(number: number): string | undefined {
    if (number >= this.places) return undefined;
    const start = this.#records + Atomics.load(this.#words, 1 + number);
    if (start <= this.#records || start > this.#words.length) return undefined;
    const end = 2 * start + this.#words[start - 1];
    if (end < 2 * start || end > this.#units.length) return undefined;
    let text = "";
    for (let i = 2 * start; i < end; i++) text += String.fromCharCode(this.#units[i]);
    return text;
  }

  /** Writes a record that no other thread knows of. Returns what a place holds for it, or 0. */
  #write(text: string): number {
    const size = Math.max(MIN_RECORD_WORDS, 1 + (text.length + 1 >> 1));
    for (;;) {
      const used = Atomics.load(this.#words, 0);
      const start = this.#records + used + 1;
      if (used < 0 || start - 1 + size > this.#words.length) return 0;
      if (Atomics.compareExchange(this.#words, 0, used, used + size) !== used) continue;
      this.#words[start - 1] = text.length;
      for (let i = 0; i < text.length; i++) this.#units[2 * start + i] = text.charCodeAt(i);
      return used + 1;
    }
  }
}
