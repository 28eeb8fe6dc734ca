/** A channel as Web Streams. Neither direction buffers, so the channel's capacity is the backpressure. */

import { checkFlag } from "../checks.ts";
import { reasonOf } from "./closure.ts";
import type { Receiver } from "./receiver.ts";
import type { Sender } from "./sender.ts";

/** Options of {@linkcode SharedChannel.readable} and {@linkcode SharedChannel.writable}. */
export interface StreamOptions {
  /** Leaves the channel open when the stream ends, for when it is one of several. Default false. */
  preventClose?: boolean;
}

type Close = (reason?: string) => void;

/** Checks a stream's options. Returns `close`, or with `preventClose` something that does nothing. */
export function closerFor(action: string, options: StreamOptions, close: Close): Close {
  return checkFlag(action, options, "preventClose") ? () => {} : close;
}

export function readableOf<T>(receiver: Receiver<T>, close: Close): ReadableStream<T> {
  const cancelled = new AbortController();
  // A reader that has let go must not take a message into the stream's queue.
  const isReleased = (): boolean => !stream.locked;
  const stream = new ReadableStream<T>({
    async pull(controller): Promise<void> {
      // A message is enqueued in the step that takes it, so that a cancel cannot come between the two.
      const deliver = (value: T | undefined): void => {
        if (value !== undefined) controller.enqueue(value);
        else if (!isReleased() && receiver.step(value).done) controller.close();
      };
      try {
        const value = isReleased() ? undefined : receiver.takeAtOnce();
        if (value !== undefined) deliver(value);
        else await receiver.takeLater({ signal: cancelled.signal }, deliver, isReleased).promise;
      } catch (error) {
        if (cancelled.signal.aborted) return;
        controller.error(error);
        close(reasonOf(error, "the readable stream failed"));
      }
    },
    cancel(cause): void {
      cancelled.abort();
      close(reasonOf(cause, "the readable stream was cancelled"));
    },
  }, { highWaterMark: 0 });
  return stream;
}

/** `end` is for its own close, and `close` for a failure. */
export function writableOf<T>(
  sender: Sender<T>,
  close: Close,
  end: () => void | Promise<void>,
): WritableStream<T> {
  const fail = (cause: unknown): void => close(reasonOf(cause, "the writable stream was aborted"));
  return new WritableStream<T>({
    // The signal ends a write that waits for room; `abort` itself runs only after that.
    write: (value, controller) =>
      sender.send(value, { signal: controller.signal }).catch((error) => {
        if (!sender.finished) fail(error); // The other senders' messages are still to come.
        throw error;
      }),
    close(): void | Promise<void> {
      const { state, access } = sender;
      access.check("close the stream");
      if (state.reason !== undefined) throw state.closedError("close the stream");
      return end();
    },
    abort: fail,
  });
}
