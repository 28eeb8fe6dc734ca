// Only type-checked. Each expected error shows that the declarations did not decay to `any`.

import { codecs, select, SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";
import { serve, WorkerPool } from "@lockfree/queues/pool";
import { transfer } from "@lockfree/queues/pool/worker";

const log = SharedChannel.create({ capacity: 1, codec: codecs.struct({ id: "uint32" }) });
const dates = SharedChannel.create({ capacity: 1, codec: msgpack<Date>() });

// @ts-expect-error: the id is a number.
SharedChannel.attach(log.handle).trySend({ id: "1" });
// @ts-expect-error: the channel carries Dates.
dates.trySend(1);

const selected = await select([log, dates]);
if (selected.index === 1) selected.value.getTime();

const tasks = serve(({ base }: { base: number }) => ({
  add(a: number) {
    return this.aborted ? 0 : base + a;
  },
}));
const pool = WorkerPool.create<typeof tasks>({ worker: new URL(import.meta.url) });
(await pool.call.add(1)).toFixed();
// @ts-expect-error: the task takes a number.
pool.call.add("1");
// @ts-expect-error: it returns what it is given.
transfer(1, []).toUpperCase();

const bytes = SharedChannel.create({ capacity: 1, codec: codecs.bytes });
const pooled = SharedChannel.create({ capacity: 1, codec: codecs.pooledBytes });
// Any bytes may be sent, and those received fit what refuses shared memory.
declare const anyBytes: Uint8Array;
bytes.trySend(anyBytes);
bytes.trySend(new Uint8Array(new SharedArrayBuffer(1)));
for (const received of [await bytes.receive(), await pooled.receive(), bytes.tryReceive()!]) {
  new Blob([received]);
  new Response(received);
  await crypto.subtle.digest("SHA-256", received);
  // @ts-expect-error: bytes are not text.
  received.toUpperCase();
}
export async function readAll() {
  for await (const received of SharedChannel.attach(bytes.handle)) new Blob([received]);
}
