import { assertEquals } from "@std/assert";
import { test } from "../support/test.ts";
import { isCorrect } from "./checker/history.ts";
import {
  ABORTED,
  CLOSED,
  FAILED,
  NONE,
  OK,
  parseScripts,
  REVOKED,
  TORN,
} from "./checker/script.ts";
import { RECORD } from "./engine/board.ts";

const [SENT, FULL] = [[1, OK], [0, NONE]];

/** Each call is `[text, called, returned, results]`, and has a thread to itself. */
function accepts(calls, options = {}) {
  const scenario = { capacity: 2, threads: calls.map(([text]) => text), ...options };
  const recordings = parseScripts(scenario).threads.map((script, i) => {
    const [, called, returned, results = []] = calls[i];
    const records = new Int32Array(RECORD);
    records.set([called, returned, results.length, ...results]);
    return { script, records };
  });
  const nothing = { script: { calls: [] } };
  return isCorrect(scenario, [nothing, ...recordings, nothing]);
}

/** The same calls, none overlapping. Each is `[text, results]`. */
function acceptsInTurn(calls, options) {
  return accepts(calls.map(([text, results], i) => [text, 2 * i + 1, 2 * i + 2, results]), options);
}

test("the checker lets overlapping calls take effect in either order, and no others", () => {
  const second = ["receive", 5, 6, [2]];
  assertEquals(accepts([["send", 1, 3, SENT], ["send", 2, 4, SENT], second]), true);
  assertEquals(accepts([["send", 1, 2, SENT], ["send", 3, 4, SENT], second]), false);
  assertEquals(accepts([["send", 1, 3, SENT], ["receive", 2, 4, [NONE]]]), true);
  assertEquals(accepts([["send", 1, 2, SENT], ["receive", 3, 4, [NONE]]]), false);
});

test("the checker refuses a doubled or torn message, and a wrong answer about room", () => {
  const send = ["send", SENT];
  assertEquals(acceptsInTurn([send, ["receive", [1]], ["receive", [1]]]), false);
  assertEquals(acceptsInTurn([send, ["receive", [TORN]]]), false);
  assertEquals(acceptsInTurn([send, send, ["send", FULL]]), true);
  assertEquals(acceptsInTurn([send, ["send", FULL]]), false);
  assertEquals(acceptsInTurn([send, send, send]), false);
  assertEquals(acceptsInTurn([["sendMany*3", [2, NONE]]]), true);
  assertEquals(acceptsInTurn([["sendMany*3", [1, NONE]]]), false);
  assertEquals(acceptsInTurn([send, send, ["receiveMany*2", [1]]]), false);
});

test("the checker refuses a long message's refusal unless the byte budget is spent", () => {
  const calls = [["send:300", SENT], ["send:300", FULL]];
  assertEquals(acceptsInTurn(calls, { byteBudget: 640 }), true);
  assertEquals(acceptsInTurn(calls, { byteBudget: 768 }), false);
});

test("the checker wants a stack's newest item", () => {
  const popped = (id) => [["send", SENT], ["send", SENT], ["receive", [id]]];
  assertEquals(acceptsInTurn(popped(2), { structures: ["TreiberStack"] }), true);
  assertEquals(acceptsInTurn(popped(1), { structures: ["TreiberStack"] }), false);
});

test("the checker ends sends at a close, and receives only once the channel is drained", () => {
  assertEquals(acceptsInTurn([["close"], ["send", [0, CLOSED]], ["receiveSync", [CLOSED]]]), true);
  assertEquals(acceptsInTurn([["close"], ["send", SENT]]), false);
  assertEquals(acceptsInTurn([["send", [0, CLOSED]], ["close"]]), false);
  assertEquals(acceptsInTurn([["send", SENT], ["close"], ["receiveSync", [CLOSED]]]), false);
});

test("the checker wants a stream's abort to fail its reader, and its aborted write to stay out", () => {
  const aborted = [["writeAsync", [0, ABORTED]], ["abortStreamAsync"]];
  assertEquals(acceptsInTurn([...aborted, ["readAsync", [FAILED]]]), true);
  assertEquals(acceptsInTurn([...aborted, ["readAsync", [CLOSED]]]), false);
  assertEquals(acceptsInTurn([...aborted, ["readAsync", [1]]]), false);
  assertEquals(acceptsInTurn([["close"], ...aborted, ["readAsync", [FAILED]]]), false);
  assertEquals(acceptsInTurn([...aborted, ["closed", [1]]], { preventClose: true }), false);
});

test("the checker counts a stream's close as one sender's, and refuses it after a failure", () => {
  const calls = [["closeStreamAsync"], ["closed", [1]]];
  assertEquals(acceptsInTurn(calls), true);
  assertEquals(acceptsInTurn(calls, { senders: 2 }), false);
  assertEquals(acceptsInTurn([["fail"], ["closeStreamAsync", [FAILED]]]), true);
  assertEquals(acceptsInTurn([["fail"], ["closeStreamAsync"]]), false);
});

test("the checker counts drops, and ends a flush only after the receive", () => {
  const forced = [["send", SENT], ["send", SENT], ["forceSend", SENT]];
  assertEquals(acceptsInTurn([...forced, ["receive", [2]], ["dropped", [1]]]), true);
  assertEquals(acceptsInTurn([...forced, ["receive", [1]]]), false);
  assertEquals(acceptsInTurn([...forced, ["dropped", [0]]]), false);
  assertEquals(acceptsInTurn([["send", SENT], ["receive", [1]], ["flushSync"]]), true);
  assertEquals(acceptsInTurn([["send", SENT], ["flushSync"], ["receive", [1]]]), false);
});

test("the checker keeps later messages and later calls from a revoked thread", () => {
  const leased = { leased: 0 };
  const slow = ["receive", 1, 6, [1]];
  assertEquals(accepts([slow, ["send", 2, 3, SENT], ["revoke", 4, 5]], leased), true);
  assertEquals(accepts([slow, ["revoke", 2, 3], ["send", 4, 5, SENT]], leased), false);
  assertEquals(accepts([["receive", 3, 4, [REVOKED]], ["revoke", 1, 2]], leased), true);
  assertEquals(accepts([["receive", 3, 4, [NONE]], ["revoke", 1, 2]], leased), false);
});
