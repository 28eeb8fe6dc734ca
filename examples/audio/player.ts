/** The AudioWorklet. It must never wait or allocate, so it uses only try forms on `"spsc"`. */

import { SharedChannel } from "../../mod.ts";
import type { PlayerSetup } from "./protocol.ts";

declare const AudioWorkletProcessor: new () => object;
declare function registerProcessor(name: string, processor: unknown): void;

class Player extends AudioWorkletProcessor {
  readonly #samples: SharedChannel<number>;
  readonly #underruns: SharedChannel<number>;
  #flowing = false;

  constructor({ processorOptions }: { processorOptions: PlayerSetup }) {
    super();
    this.#samples = SharedChannel.attach(processorOptions.samples);
    this.#underruns = SharedChannel.attach(processorOptions.underruns);
  }

  process(_inputs: Float32Array[][], outputs: Float32Array[][]): boolean {
    const output = outputs[0][0];
    const count = this.#samples.tryReceiveMany(output);
    output.fill(0, count);
    if (this.#flowing && count < output.length) this.#underruns.trySend(1);
    this.#flowing = count === output.length;
    return !this.#samples.drained;
  }
}

registerProcessor("player", Player);
