/** Encodes what goes to the workers. It is copied or moved at the call, however long that waits. */

import type { Encoded } from "../../codecs/scratch.ts";
import { Tuple } from "../../codecs/value/encoder.ts";
import { NO_ROOM } from "../../codecs/value/intern_table.ts";
import type { Shipment } from "../../heap/carrier.ts";
import { detach } from "../protocol/detach.ts";
import { type Envelope, ONE, POSTED, WRAPPED } from "../protocol/messages.ts";
import {
  isUnique,
  NO_BYTES,
  OutOfBand,
  type Packed,
  type Packer,
  reworded,
} from "../protocol/packer.ts";
import type { Call } from "./call.ts";
import { CREATE } from "./options.ts";

/** Like `detach`, for what every worker is to get a copy of. */
export function detachForAll(action: string, subject: string, outOfBand: OutOfBand): void {
  if (outOfBand.transfer.some(isUnique)) {
    throw new TypeError(`Cannot ${action}: a port in ${subject} cannot go to more than one worker`);
  }
  detach(action, outOfBand);
}

/** What each worker's set-up gets a copy of, with clones of the blocks. */
export interface Data {
  readonly outOfBand: OutOfBand;
  readonly originals: Shipment | undefined;
}

export function packData(packer: Packer, data: unknown): Data {
  try {
    const outOfBand = packer.outOfBand(data);
    detachForAll(CREATE, "data", outOfBand);
    const originals = packer.takeShipment();
    originals?.finish();
    return { outOfBand, originals };
  } catch (error) {
    packer.takeShipment()?.undo();
    throw reworded(error, CREATE, "data");
  }
}

/**
 * Completes the call's flags. Returns its bytes, which last until this thread next encodes. The packer
 * has their blocks then, and what a `POSTED` call moves is still to be taken from its owner.
 */
export function packArguments(
  packer: Packer,
  call: Call,
  args: readonly unknown[],
  context: unknown,
): Encoded {
  const isWrapped = call.task === NO_ROOM || context !== undefined;
  const one = args.length === 1;
  let packed: Packed;
  call.flags |= (isWrapped ? WRAPPED : 0) | (one ? ONE : 0);
  try {
    if (isWrapped) packed = packer.pack(new Tuple(envelopeOf(call, args, context)));
    else packed = packer.pack(args.length <= 1 ? args[0] : new Tuple(args));
  } catch (error) {
    throw reworded(error, `call ${call.name}`, isWrapped ? "" : one ? "args[0]" : "args");
  }
  if (!(packed instanceof OutOfBand)) return packed;
  call.flags |= POSTED;
  call.extend().outOfBand = packed;
  return NO_BYTES;
}

function envelopeOf({ name, task }: Call, args: readonly unknown[], context: unknown): Envelope {
  const label = task === NO_ROOM ? name : undefined;
  return args.length === 1 ? [label, context, args[0]] : [label, context, ...args];
}
