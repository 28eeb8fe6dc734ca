/** What the transports share that carry numbers unencoded. */

import type { NumericCodec } from "../codecs/numeric.ts";
import { UnsentNumber } from "./unsent.ts";
import { type Parts, Transport, type Unsent } from "./transport.ts";

export abstract class Numeric<T> extends Transport<T> {
  protected readonly codec: NumericCodec<T>;

  constructor(parts: Parts<T>, codec: NumericCodec<T>) {
    super(parts);
    this.codec = codec;
  }

  offer(value: T): Unsent | undefined {
    return this.send(value) ? undefined : new UnsentNumber(this, value);
  }

  hold(value: T): Unsent {
    this.codec.check(value);
    return new UnsentNumber(this, value);
  }
}
