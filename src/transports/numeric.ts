/** What the transports share that carry numbers unencoded. */

import type { NumericCodec } from "../codecs/numeric.ts";
import { HeldNumber } from "./held.ts";
import { type Held, type Parts, Transport } from "./transport.ts";

export abstract class Numeric<T> extends Transport<T> {
  protected readonly codec: NumericCodec<T>;

  constructor(parts: Parts<T>, codec: NumericCodec<T>) {
    super(parts);
    this.codec = codec;
  }

  offer(value: T): Held | undefined {
    return this.send(value) ? undefined : new HeldNumber(this, value);
  }

  hold(value: T): Held {
    this.codec.check(value);
    return new HeldNumber(this, value);
  }
}
