/**
 * Lock-free FIFO queues and channels between JavaScript threads, over `SharedArrayBuffer`.
 *
 * Start with {@linkcode SharedChannel}, which replaces `postMessage`. {@linkcode SharedBroadcast} gives
 * each message to every reader, and the blocks of a {@linkcode SharedHeap} travel without a copy. The
 * published queues, and the {@linkcode Arena} that they can live in, are for structures of your own.
 *
 * @example
 * ```ts
 * import { SharedChannel } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const events = SharedChannel.create({ capacity: 1024 });
 * await events.send({ type: "start", at: new Date(0) });
 * assertEquals(await events.receive(), { type: "start", at: new Date(0) });
 * ```
 *
 * @module
 */

export { type Lease, type MemoryUsage, SharedChannel } from "./src/channel/shared_channel.ts";
export type { Algorithm } from "./src/transports/algorithms.ts";
export type { BatchTarget } from "./src/channel/batch.ts";
export { ChannelClosedError } from "./src/channel/errors.ts";
export { LeaseRevokedError } from "./src/memory/leases.ts";
export type {
  BroadcastHandle,
  BroadcastOptions,
  ChannelHandle,
  ChannelOptions,
} from "./src/channel/handle.ts";
export {
  select,
  type Selectable,
  type Selected,
  type SelectOptions,
  selectSync,
  type SelectSyncOptions,
} from "./src/channel/select.ts";
export type { SendManyOptions } from "./src/channel/sender.ts";
export type { StreamOptions } from "./src/channel/streams.ts";
export type { BlockingOptions, WaitOptions } from "./src/waiting/options.ts";
export type { WorkerLike } from "./src/runtime/worker_events.ts";

export { SharedBroadcast, type SubscribeOptions } from "./src/channel/shared_broadcast.ts";
export { Subscription, type SubscriptionHandle } from "./src/channel/subscription.ts";

export type { HeapHandle } from "./src/heap/heap_state.ts";
export { SharedBlock, type ViewClass } from "./src/heap/shared_block.ts";
export {
  type HeapLease,
  type HeapOptions,
  type HeapUsage,
  SharedHeap,
} from "./src/heap/shared_heap.ts";

export { type BuiltInCodecs, codecs } from "./src/codecs/built_in.ts";
export type { Bytes, Codec, MessageReader, MessageWriter } from "./src/codecs/codec.ts";
export type {
  ReceivedStruct,
  StructFieldTypes,
  StructSchema,
  StructValue,
} from "./src/codecs/struct.ts";

export {
  Arena,
  type ArenaFields,
  type ArenaHandle,
  type ArenaOptions,
  type FieldNames,
  type Link,
} from "./src/memory/arena.ts";
export type { QueueHandle, QueueOptions } from "./src/queues/front/placement.ts";
export {
  FoberQueue,
  MichaelScottQueue,
  SeymourQueue,
  type SeymourQueueOptions,
  ShannQueue,
} from "./src/queues/front/classes.ts";
export type { SharedQueue } from "./src/queues/front/base.ts";
export { TreiberStack } from "./src/queues/front/stack.ts";
