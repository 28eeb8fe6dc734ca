/** What the page gives the other two threads. */

import type { ChannelHandle } from "../../mod.ts";

export interface SynthesizerSetup {
  samples: ChannelHandle<number>;
  /** Each message is a number of milliseconds to stop working for. */
  stalls: ChannelHandle<number>;
  sampleRate: number;
}

export interface PlayerSetup {
  samples: ChannelHandle<number>;
  /** Gets a message each time the samples run out. */
  underruns: ChannelHandle<number>;
}
