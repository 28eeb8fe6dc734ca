/** Faults in writable streams that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });

const WRONG = /^Not linearizable/;
const STREAMS = "src/channel/streams.ts";

export const STREAM_MUTATIONS = {
  "a waiting write that does not hear its stream's abort": {
    edits: [[STREAMS, "signal: «controller.signal»", "undefined"]],
    scenario: "mpmc value: a stream's abort against a receive",
    search: bounded(0),
    fault: /went through after its stream's abort/,
  },
  "an abort that ends the channel as a close does": {
    edits: [[STREAMS, "abort: «fail»", "() => close()"]],
    scenario: "mpmc value: an idle stream's abort fails its reader",
    search: bounded(0),
    fault: WRONG,
  },
  "a stream's close that hides a failure": {
    edits: [[STREAMS, "«state.reason !== undefined»", "false"]],
    scenario: "mpmc value: a stream's close against a failure",
    search: bounded(1),
    fault: WRONG,
  },
  "a stream that closes the channel under the other senders": {
    edits: [["src/channel/shared_channel.ts", "«counts» ? () => this.finish()", "false"]],
    scenario: "mpmc value: the last of two streams closes",
    search: bounded(0),
    fault: WRONG,
  },
};
