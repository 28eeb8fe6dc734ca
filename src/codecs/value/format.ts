/**
 * The format of the default codec. Numbers are little-endian.
 *
 * A message is `{ header: 32 bits, one value, text block }`, and the header is
 * `{ offset of the text block, LOCAL_SHAPES, SHARED_REFERENCES, the block's encoding: 2 bits }`.
 * The offset has 28 bits, so the highest, `MAX_OFFSET`, is written as 0.
 *
 * A value is a tag byte and what the tag's comment lists. Strings of middling length are joined
 * into the text block, which costs one native call each way. An object's keys are its *shape*. The
 * usual shapes, and strings that a field repeats, are in the channel's dictionary and go as numbers.
 * Other shapes are *local*: their JSON ends the text block, and its length follows the value.
 */

export const HEADER_BYTES = 4;
export const HEADER_SHIFT = 4;
export const MAX_OFFSET = 2 ** (32 - HEADER_SHIFT);
export const LOCAL_SHAPES = 8;
/** Some object occurs twice, so the reader must number them. */
export const SHARED_REFERENCES = 4;
export const ENCODING_MASK = 3;

/** Encodings of text. UTF-16 is for lone surrogates, and for long text where it is quicker. */
export const ASCII = 0;
export const UTF8 = 1;
export const UTF16 = 2;

/** The tags below this are strings of so many Latin-1 bytes. */
export const TINY_TAGS = 13;
export const INT32 = 13;
export const FLOAT64 = 14;
/** 16 bits: how many characters it takes from the text block. */
export const JOINED_STRING = 15;
/** 16 bits: its number in the dictionary. */
export const INTERNED_STRING = 16;
/** 24 bits: its shape's number in the dictionary. Then a value for each key. */
export const OBJECT = 17;
/** Likewise, with the place of its shape among the local ones. */
export const LOCAL_OBJECT = 18;
/** A 32-bit length, and the items. */
export const ARRAY = 19;
export const TRUE = 20;
export const FALSE = 21;
export const NULL = 22;
export const UNDEFINED = 23;
/** An encoding byte, a 32-bit byte length, and the bytes. */
export const LONG_STRING = 24;
/** 32 bits: how many objects began before the one meant. */
export const REFERENCE = 25;

// The rest are made of further values. `…pairs` is a count, and then so many keys and values.

/** Its digits in base 16. */
export const BIGINT = 26;
/** One with holes or named keys: length, …pairs. */
export const SPARSE_ARRAY = 27;
/** Milliseconds. */
export const DATE = 28;
/** Source, flags. */
export const REGEXP = 29;
/** …pairs. */
export const MAP = 30;
/** A count, and the items. */
export const SET = 31;
/** The primitive. */
export const BOXED = 32;
/** The limit of a resizable one or else `undefined`, the length, and the bytes: see {@link rotationAt}. */
export const BUFFER = 33;
/** The place of its class in {@link VIEW_CLASSES}, and a buffer of which it shows all. */
export const VIEW = 34;
/** Class name, name, message, …pairs that are not enumerable, …pairs that are. */
export const ERROR = 35;
/** Its place among the objects that travel beside the message. Only the pool has those. */
export const ATTACHMENT = 36;
/** An error, and words for what it has lost, which become its cause. Only the pool has those. */
export const PRUNED_ERROR = 37;
/** {@link BLOCK_BYTES} that name a block of a heap. */
export const BLOCK = 38;

/**
 * A whole message that is one view: the place of its class in {@link VIEW_CLASSES}, and from
 * {@link LONE_VIEW_BYTES} on its bytes.
 */
export const LONE_VIEW = 39;

export const BLOCK_BYTES = 8;
export const LONE_VIEW_BYTES = 8;

/** What a codec needs of a heap. */
export interface BlockCarrier {
  /** A quick test for the usual block. `kindOf` knows the others, which are refused. */
  isBlock(object: object): boolean;
  /** Names a block at `at`, which is `offset` in the message, or throws a `Refusal`. */
  write(block: object, view: DataView, at: number, offset: number): void;
  read(view: DataView, at: number): object;
}

/** Returns the number under which an object travels beside the message, or -1 to write it. */
export type Attach = (object: object) => number;

/** The ways of what the codec does not copy. */
export interface Extras {
  readonly attach?: Attach;
  readonly blocks?: BlockCarrier;
}

/** From this length a string is written by itself, so that no short one keeps it in memory. */
export const LONG_LENGTH = 1024;

/**
 * How many of a long buffer's last bytes come first, so that its start is at a multiple of 8. V8 copies
 * shared memory ten times as fast between such offsets, and padding would count towards the limit.
 */
export function rotationAt(offset: number): number {
  return -offset & 7;
}

/** Keeps a message that one thread could write from overflowing the stack of another. */
export const MAX_DEPTH = 1024;

export const VIEW_CLASSES: readonly string[] = [
  "DataView",
  ...["Int8", "Int16", "Int32", "BigInt64", "Uint8", "Uint16", "Uint32", "BigUint64"]
    .concat("Uint8Clamped", "Float16", "Float32", "Float64").map((name) => `${name}Array`),
];

export const ERROR_CLASSES: readonly string[] = [
  "DOMException",
  ...["", "Aggregate", "Eval", "Range", "Reference", "Suppressed", "Syntax", "Type", "URI"]
    .map((name) => `${name}Error`),
];
