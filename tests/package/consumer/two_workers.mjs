// One worker sends the numbers up to 1000, another adds them up, and the main thread prints the sum.

import { isMainThread, Worker, workerData } from "node:worker_threads";
import { codecs, SharedChannel } from "@lockfree/queues";

if (isMainThread) {
  const numbers = SharedChannel.create({ capacity: 8, codec: codecs.int32 });
  const results = SharedChannel.create({ capacity: 1, codec: codecs.json() });
  for (const role of ["count", "add"]) {
    const workerData = { role, numbers: numbers.handle, results: results.handle };
    new Worker(new URL(import.meta.url), { workerData });
  }
  console.log(JSON.stringify(await results.receive()));
} else if (workerData.role === "count") {
  const numbers = SharedChannel.attach(workerData.numbers);
  for (let n = 1; n <= 1000; n++) numbers.sendSync(n);
  numbers.close();
} else {
  let sum = 0;
  for await (const n of SharedChannel.attach(workerData.numbers)) sum += n;
  await SharedChannel.attach(workerData.results).send({ sum });
}
