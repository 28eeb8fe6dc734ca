import { workerData } from "node:worker_threads";
import { SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";

const [input, output] = workerData.map((handle) =>
  SharedChannel.attach(handle, handle.codec.endsWith("msgpack") ? msgpack() : undefined)
);
for (const value of input) output.sendSync(value);
output.close();
