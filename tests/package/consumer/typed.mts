// Only type-checked. Each expected error shows that the declarations did not decay to `any`.

import { codecs, select, SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";

const log = SharedChannel.create({ capacity: 1, codec: codecs.struct({ id: "uint32" }) });
const dates = SharedChannel.create({ capacity: 1, codec: msgpack<Date>() });

// @ts-expect-error: the id is a number.
SharedChannel.attach(log.handle).trySend({ id: "1" });
// @ts-expect-error: the channel carries Dates.
dates.trySend(1);

const selected = await select([log, dates]);
if (selected.index === 1) selected.value.getTime();
