import { SharedBroadcast } from "../../mod.ts";

export const WORKER = new URL("./worker.ts", import.meta.url);
export const LOSSLESS = { lossless: true };

export function create(capacity, options = {}) {
  return SharedBroadcast.create({ capacity, ...options });
}

/** Returns how many were accepted. */
export function sendAll(broadcast, values) {
  return values.filter((value) => broadcast.trySend(value)).length;
}
