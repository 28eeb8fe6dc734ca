import { SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";

const channel = SharedChannel.create({ capacity: 1, codec: msgpack() });
await channel.send(new Map([["at", new Date(0)]]));
console.log((await channel.receive()).get("at").toISOString());
