/** What a transport of encoded messages needs to run its codec. */

import { isBuiltIn, onlyCopies } from "../codecs/built_in.ts";
import type { Codec } from "../codecs/codec.ts";
import { Reader } from "../codecs/reader.ts";
import { value, ValueCodec } from "../codecs/value/codec.ts";
import type { Layout } from "../memory/layout.ts";
import { Writer } from "../codecs/writer.ts";
import type { Parts } from "./transport.ts";

/** The default codec, with a dictionary in the channel's lazy segment. */
function bindValueCodec({ lazy, geometry, blocks }: Parts<unknown>): Codec<unknown> {
  const { tableBytes, maxMessageBytes } = geometry;
  const table = (layout: Layout): Int32Array => {
    const address = layout.take(tableBytes);
    return layout.memory.int32.subarray(address, address + tableBytes / 4);
  };
  const tables = lazy.defer((layout) => [table(layout), table(layout)] as const, 2 * tableBytes);
  return new ValueCodec(() => tables.get(), maxMessageBytes, { blocks });
}

export function codingOf<T>(parts: Parts<T>): { writer: Writer<T>; reader: Reader<T> } {
  const builtIn = isBuiltIn(parts.codec);
  const codec = parts.codec === value ? bindValueCodec(parts) as Codec<T> : parts.codec;
  return {
    writer: new Writer(codec, builtIn, parts.geometry.maxMessageBytes),
    reader: new Reader(codec, builtIn, onlyCopies(codec), parts.blocks !== undefined),
  };
}
