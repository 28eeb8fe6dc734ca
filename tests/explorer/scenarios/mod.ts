/** Every scenario, by the kind of search that it is written for. */

import { ASYNC_RACES, ASYNC_WAKE_UP_RACES, WAKE_ONE_RACES } from "./awaited.ts";
import { BROADCAST_RACES } from "./broadcast.ts";
import { CLOSE_RACES, LONG_MESSAGE_RACES, MESSAGE_RACES, WAKE_UP_RACES } from "./channels.ts";
import { FINISH_RACES, FLUSH_RACES, FORCE_RACES, LEASE_RACES, SELECT_RACES } from "./features.ts";
import { HEAP_RACES } from "./heap.ts";
import { POOL_RACES } from "./pool.ts";
import { FREEZES, STEP_BOUNDS } from "./progress.ts";
import { DICTIONARY_RACES, EXTENT_RACES, STAGING_RACES, STORAGE_RACES } from "./storage.ts";
import { STREAM_RACES } from "./streams.ts";
import { STRUCTURE_RACES } from "./structures.ts";

export const RACES = [
  ...STRUCTURE_RACES,
  ...MESSAGE_RACES,
  ...LONG_MESSAGE_RACES,
  ...STORAGE_RACES,
  ...STAGING_RACES,
  ...EXTENT_RACES,
  ...DICTIONARY_RACES,
  ...CLOSE_RACES,
  ...WAKE_UP_RACES,
  ...SELECT_RACES,
  ...FORCE_RACES,
  ...FLUSH_RACES,
  ...FINISH_RACES,
  ...LEASE_RACES,
  ...ASYNC_WAKE_UP_RACES,
  ...ASYNC_RACES,
  ...WAKE_ONE_RACES,
  ...STREAM_RACES,
  ...POOL_RACES,
  ...HEAP_RACES,
  ...BROADCAST_RACES,
];

export const PROGRESS = [...FREEZES, ...STEP_BOUNDS];

export function scenarioNamed(name) {
  const found = [...RACES, ...PROGRESS].filter((scenario) => scenario.name === name);
  if (found.length !== 1) throw new Error(`${found.length} scenarios are named "${name}"`);
  return found[0];
}
