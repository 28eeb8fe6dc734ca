/** The worker. It makes samples as fast as the channel takes them, and blocks when it is full. */

import { ChannelClosedError, SharedChannel } from "../../mod.ts";
import type { SynthesizerSetup } from "./protocol.ts";

const NOTES_HZ = [220, 261.63, 329.63, 392, 440, 392, 329.63, 261.63];
const NOTE_SECONDS = 0.25;

function sampleAt(seconds: number): number {
  const hertz = NOTES_HZ[Math.floor(seconds / NOTE_SECONDS) % NOTES_HZ.length];
  const age = seconds % NOTE_SECONDS;
  const loudness = Math.min(1, 200 * age) * (1 - age / NOTE_SECONDS) ** 2;
  return 0.25 * loudness * Math.sin(2 * Math.PI * hertz * age);
}

function synthesize(setup: SynthesizerSetup): never {
  const samples = SharedChannel.attach(setup.samples);
  const stalls = SharedChannel.attach(setup.stalls);
  const block = new Float32Array(512);
  for (let frame = 0;;) {
    for (let i = 0; i < block.length; i++) block[i] = sampleAt(frame++ / setup.sampleRate);
    samples.sendManySync(block);
    const end = performance.now() + (stalls.tryReceive() ?? 0);
    while (performance.now() < end); // Stands for a long computation or garbage collection.
  }
}

addEventListener("message", (event) => {
  try {
    synthesize((event as MessageEvent<SynthesizerSetup>).data);
  } catch (error) {
    if (!(error instanceof ChannelClosedError)) throw error;
    close();
  }
});
