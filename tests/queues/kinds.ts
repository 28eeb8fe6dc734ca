import { OneLockQueue, TwoLockQueue } from "../../bench/baselines/mod.ts";
import {
  FoberQueue,
  MichaelScottQueue,
  SeymourQueue,
  ShannQueue,
  TreiberStack,
} from "../../mod.ts";

/** Every structure, by the name that its handles carry. */
export const KINDS = {
  MichaelScottQueue,
  FoberQueue,
  ShannQueue,
  SeymourQueue,
  OneLockQueue,
  TwoLockQueue,
  TreiberStack,
};

export const put = (structure, word) =>
  structure.tryPush ? structure.tryPush(word) : structure.tryEnqueue(word);
export const take = (structure) => structure.tryPop ? structure.tryPop() : structure.tryDequeue();
