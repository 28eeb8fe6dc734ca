// Only type-checked, as a CommonJS module.

import { codecs, SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";
import { WorkerPool } from "@lockfree/queues/pool";
import { serve } from "@lockfree/queues/pool/worker";

// @ts-expect-error: the channel carries numbers.
SharedChannel.create({ capacity: 1, codec: codecs.int32 }).trySend("1");
// @ts-expect-error: the channel carries Dates.
SharedChannel.create({ capacity: 1, codec: msgpack<Date>() }).trySend(1);
// @ts-expect-error: a pool needs a worker.
WorkerPool.create({});
// @ts-expect-error: tasks are an object.
serve(1);
