import { afterMicrotasks } from "../runtime/event_loop.ts";

/**
 * Thrown by a send on a closed channel, and by a waiting receive on one that is closed and empty.
 *
 * @example
 * ```ts
 * import { ChannelClosedError, codecs, SharedChannel } from "@lockfree/queues";
 * import { assertThrows } from "@std/assert";
 *
 * const channel = SharedChannel.create({ capacity: 1, codec: codecs.int32 });
 * channel.close("disk full");
 * assertThrows(() => channel.trySend(1), ChannelClosedError, "disk full");
 * ```
 */
export class ChannelClosedError extends Error {
  /** Always `"ChannelClosedError"`. */
  override readonly name = "ChannelClosedError";
  /** What was passed to `close`, if anything. */
  readonly reason: string | undefined;

  /** Builds the error for a failed `action`, such as `"send"`. */
  constructor(action: string = "use the channel", reason?: string) {
    super(`Cannot ${action}: the channel is closed${reason === undefined ? "" : ` (${reason})`}`);
    this.reason = reason;
  }
}

/** What the last batch that was aborted with a reason has noted on it. */
interface Note {
  readonly signal: AbortSignal;
  /** Absent once batches that share the reason have disagreed. */
  readonly sent?: number;
  /** Whether that batch's caller cannot have seen it yet. */
  unread: boolean;
}

const notes = new WeakMap<object, Note>();

/** Whether `sent` is right for every batch whose caller may be reading `reason`. */
function agreeOn(reason: object, sent: number, signal: AbortSignal): boolean {
  const last = notes.get(reason);
  const agreed = last === undefined || last.sent === sent || last.signal !== signal && !last.unread;
  const note = { signal, sent: agreed ? sent : undefined, unread: true };
  notes.set(reason, note);
  afterMicrotasks(() => note.unread = false);
  return agreed;
}

/** Notes on the error of a batch how many of its values were sent, if the error can hold that. */
export function withSent(error: unknown, sent: number, signal?: AbortSignal): unknown {
  if (typeof error !== "object" || error === null) return error;
  if (error !== signal?.reason || agreeOn(error, sent, signal!)) Reflect.set(error, "sent", sent);
  else Reflect.deleteProperty(error, "sent");
  return error;
}
