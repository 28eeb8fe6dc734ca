/** The default codec: what arrives is what `structuredClone` gives. `format.ts` has the format. */

import {
  type Codec,
  type DirectCodec,
  directCodec,
  MAX_MESSAGE_BYTES,
  type MessageReader,
  type MessageWriter,
} from "../codec.ts";
import { type Encoded, joined, outboxSpan, Span } from "../scratch.ts";
import { Decoder } from "./decoder.ts";
import { Dictionary, type TableMemory } from "./dictionary.ts";
import { Encoder } from "./encoder.ts";
import type { Extras } from "./format.ts";
import { ShapeTrie } from "./shapes.ts";

let threadEncoder: Encoder | undefined;

/** Each channel object makes its own, with its dictionary. Without one, messages stand alone. */
export class ValueCodec implements DirectCodec<unknown> {
  readonly name: string = "value";
  declare private readonly trie: ShapeTrie;
  declare private readonly decoder: Decoder;
  declare private readonly limit: number;
  declare private readonly extras: Extras | undefined;

  constructor(memory?: TableMemory, limit: number = MAX_MESSAGE_BYTES, extras?: Extras) {
    const dictionary = new Dictionary(memory);
    this.trie = new ShapeTrie(dictionary);
    this.decoder = new Decoder(dictionary, extras?.blocks);
    this.limit = limit;
    this.extras = extras;
  }

  write(value: unknown, writer: MessageWriter): void {
    writer.put(joined(this.encode(value)));
  }

  encode(value: unknown): Encoded {
    const encoder = threadEncoder ??= new Encoder(outboxSpan());
    // It is busy if a getter sends a message of its own.
    return (encoder.trie === undefined ? encoder : new Encoder(Span.allocate(256))).encode(
      value,
      this.trie,
      this.limit,
      this.extras,
    );
  }

  read(reader: MessageReader, offset: number, length: number): unknown {
    return this.decoder.decode(reader, offset, length);
  }

  readWith(attachments: readonly object[], reader: MessageReader, length: number): unknown {
    this.decoder.attachments = attachments;
    try {
      return this.read(reader, 0, length);
    } finally {
      this.decoder.attachments = undefined;
    }
  }
}

const standalone = new ValueCodec();

/** What `codecs.value` returns. Like the other codecs it is a plain object, which can be wrapped. */
export const value: Codec<unknown> = directCodec(
  standalone.name,
  (value) => joined(standalone.encode(value)),
  (reader, offset, length) => standalone.read(reader, offset, length),
);
