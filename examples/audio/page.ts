/// <reference lib="dom" />

/** The page. It creates the channels, hands them out, and then only watches. */

import { codecs, SharedChannel } from "../../mod.ts";
import { FillChart } from "./fill_chart.ts";
import type { PlayerSetup, SynthesizerSetup } from "./protocol.ts";

const BUFFERED_SECONDS = 0.2;

const element = <E extends HTMLElement>(id: string): E => document.getElementById(id) as E;
const playButton = element<HTMLButtonElement>("play");
const stallButtons = [...document.querySelectorAll<HTMLButtonElement>("[data-stall]")];

const audio = new AudioContext();
const capacity = Math.round(BUFFERED_SECONDS * audio.sampleRate);
const samples = SharedChannel.create({ capacity, codec: codecs.float32, algorithm: "spsc" });
const stalls = SharedChannel.create({ capacity: 4, codec: codecs.int32, algorithm: "spsc" });
const underruns = SharedChannel.create({ capacity: 64, codec: codecs.int32, algorithm: "spsc" });

const worker = new Worker("synthesizer.js", { type: "module" });
samples.tie(worker);
const { sampleRate } = audio;
worker.postMessage(
  { samples: samples.handle, stalls: stalls.handle, sampleRate } satisfies SynthesizerSetup,
);

await audio.suspend();
await audio.audioWorklet.addModule("player.js");
const player = new AudioWorkletNode(audio, "player", {
  outputChannelCount: [1],
  processorOptions: { samples: samples.handle, underruns: underruns.handle } satisfies PlayerSetup,
});
const analyser = new AnalyserNode(audio);
player.connect(analyser).connect(audio.destination);

playButton.disabled = false;
playButton.onclick = () => audio.state === "running" ? audio.suspend() : audio.resume();
audio.onstatechange = () => {
  playButton.textContent = audio.state === "running" ? "Pause" : "Play";
  for (const button of stallButtons) button.disabled = audio.state !== "running";
};
for (const button of stallButtons) {
  button.onclick = () => stalls.trySend(Number(button.dataset.stall));
}

const chart = new FillChart(element("chart"));
const wave = new Float32Array(analyser.fftSize);

function draw(): void {
  const { size } = samples;
  if (audio.state === "running") chart.add(audio.currentTime, size / capacity);
  analyser.getFloatTimeDomainData(wave);
  element<HTMLMeterElement>("level").value = Math.max(...wave);
  element("fill").textContent = `${size} of ${capacity}`;
  element("ahead").textContent = `${Math.round(1000 * size / sampleRate)} ms`;
  requestAnimationFrame(draw);
}
draw();

let count = 0;
for await (const _ of underruns) element("underruns").textContent = String(++count);
