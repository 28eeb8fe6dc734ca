/** What a benchmark worker can be asked to do. Each worker serves one contender only. */

import { type ChannelHandle, type QueueHandle, SharedChannel } from "../mod.ts";
import { serve } from "../support/threads.ts";
import { type FanEnd, type Link, openFanEnd } from "./work/broadcasts.ts";
import { footprint, requestCost } from "./work/channel_costs.ts";
import type { Flow } from "./work/contenders.ts";
import { openTask } from "./work/fober_task.ts";
import { waitAtGate } from "./work/gate.ts";
import { blockEnd, type End, objectEnd, valueEnd } from "./work/large.ts";
import { answerChannel, answerPort, consume } from "./work/requests.ts";
import { type Line, Player } from "./work/round_trip.ts";
import { idleSenderCost, pairCost } from "./work/single_thread.ts";
import { openParty, type Party } from "./work/stream.ts";
import { slowWakeUps } from "./work/wake_ups.ts";

let party: Party;
let player: Player;
let end: End;
let fan: FanEnd;
const kept: SharedChannel<unknown>[] = [];
let task: (rounds: number) => void;

const tasks = {
  async openFlow(flow: Flow, ...links: unknown[]): Promise<void> {
    party = await openParty(flow, links);
  },
  send(gate: Int32Array, sender: number, count: number): number {
    waitAtGate(gate);
    party.send(sender, count);
    return 0;
  },
  receive: (gate: Int32Array, count: number) => party.receive(gate, count),

  openValues: (...args: Parameters<typeof valueEnd>): void => void (end = valueEnd(...args)),
  openObjects: (handle: ChannelHandle): void => void (end = objectEnd(handle)),
  openBlocks: (...args: Parameters<typeof blockEnd>): void => void (end = blockEnd(...args)),
  sendToEnd: (count: number) => end.send(count),
  receiveAtEnd: (count: number) => end.receive(count),
  keep(handles: ChannelHandle[]): void {
    for (const handle of handles) kept.push(SharedChannel.attach(handle));
  },

  openFan: (link: Link, sends: boolean): void => void (fan = openFanEnd(link, sends)),
  runFan: (count: number) => fan(count),

  openLine(line: Line, side: number): void {
    player = new Player(line, side);
  },
  ask: (count: number) => player.ask(count),
  answer: (count: number) => player.answer(count),

  openTask(name: string, handle: QueueHandle): void {
    task = openTask(name, handle);
  },
  runTask(gate: Int32Array, rounds: number): void {
    waitAtGate(gate);
    task(rounds);
  },

  answerChannel,
  answerPort,
  consume,
  slowWakeUps: (ms: number): void => void slowWakeUps(ms),
  pairCost,
  requestCost,
  footprint,
  idleSenderCost,
  block: (handle: ChannelHandle) => SharedChannel.attach(handle).receiveSync(),
};

export type Tasks = typeof tasks;

serve(tasks);
