import { codecs, SharedChannel } from "../../../mod.ts";
import { answer, thrownBy } from "./calls.ts";

const spsc = (codec) => SharedChannel.create({ capacity: 300, codec, algorithm: "spsc" });
const [blocks, integers] = [spsc(codecs.float32), spsc(codecs.int32)];
const block = new Float32Array(128).fill(0.5);

registerProcessor(
  "probe",
  class extends AudioWorkletProcessor {
    #listen;

    constructor() {
      super();
      answer(this.port, {
        globals: (...names) => names.filter((name) => name in globalThis),
        relay(from, to) {
          const [input, output] = [from, to].map((handle) => SharedChannel.attach(handle));
          output.trySend(input.tryReceive());
        },
        block() {
          const channel = spsc(codecs.int32);
          const empty = thrownBy(() => channel.receiveSync());
          channel.trySend(1);
          const waiting = thrownBy(() => channel.receiveSync());
          return { empty, waiting, left: channel.tryReceive() };
        },
        record: (from) =>
          new Promise((resolve) => {
            const input = SharedChannel.attach(from);
            const heard = [];
            this.#listen = (output) => {
              heard.push(...output.subarray(0, input.tryReceiveMany(output)));
              if (input.drained) resolve(heard);
            };
          }),
        churn(rounds, wasteful) {
          for (let i = 0; i < rounds; i++) {
            blocks.trySendMany(wasteful ? block.subarray(0) : block);
            blocks.tryReceiveMany(block);
            integers.trySend(i);
            if (integers.tryReceive() !== i || blocks.size !== 0) throw new Error("Lost a message");
          }
        },
      });
    }

    process(_inputs, outputs) {
      this.#listen?.(outputs[0][0]);
      return true;
    }
  },
);
