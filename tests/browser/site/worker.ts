import { selectSync, SharedChannel, Subscription } from "../../../mod.ts";
import { msgpack } from "../../../src/codecs/msgpack.ts";
import { answer, thrownBy } from "./calls.ts";

const attach = (handle) =>
  SharedChannel.attach(handle, handle.codec.endsWith("msgpack") ? msgpack() : undefined);

answer(self, {
  echo(from, to) {
    const output = attach(to);
    for (const value of attach(from)) output.sendSync(value);
    output.close();
  },
  count(to, start, end) {
    const output = attach(to);
    for (let n = start; n < end; n++) output.sendSync(n);
  },
  ramp(to, length) {
    const output = attach(to);
    output.sendManySync(Float32Array.from({ length }, (_, i) => i));
    output.close();
  },
  invert(from, to) {
    const output = attach(to);
    for (const block of attach(from)) {
      block.bytes.forEach((byte, i, bytes) => bytes[i] = 255 - byte);
      output.sendSync(block);
    }
    output.close();
  },
  collect: (from) => [...attach(from)],
  subscribe: (handle) => [...Subscription.attach(handle)],
  select: (...handles) => selectSync(handles.map(attach)).value,
  receiveError: (from) => thrownBy(() => attach(from).receiveSync()),
  rejectInHandler(handle) {
    const channel = attach(handle);
    addEventListener("unhandledrejection", (event) => channel.close(String(event.reason)));
    self.onmessage = () => Promise.reject(new Error("out of cheese"));
  },
  crash() {
    setTimeout(() => {
      throw new Error("out of cheese");
    });
  },
});
