/** Encodes what goes to the workers. It is copied or moved at the call, however long that waits. */

import { NO_ROOM } from "../../codecs/value/intern_table.ts";
import { NAMED, ONE, POSTED } from "../protocol/messages.ts";
import { detach, isUnique, NO_BYTES, type Packer, Parcel, reworded } from "../protocol/parcel.ts";
import type { Call } from "./call.ts";
import { CREATE } from "./options.ts";

function checkCopyable(action: string, subject: string, parcel: Parcel): void {
  if (!parcel.transfer.some(isUnique)) return;
  throw new TypeError(`Cannot ${action}: a port in ${subject} cannot go to more than one worker`);
}

export function packData(packer: Packer, data: unknown): Parcel {
  try {
    const parcel = packer.parcel(data);
    checkCopyable(CREATE, "data", parcel);
    detach(CREATE, parcel);
    return parcel;
  } catch (error) {
    throw reworded(error, CREATE, "data");
  }
}

export class ArgumentPacker {
  declare private readonly packer: Packer;

  constructor(packer: Packer) {
    this.packer = packer;
  }

  /** Completes the call's form. Returns its bytes, which last until this thread next encodes. */
  pack(call: Call, args: readonly unknown[]): Uint8Array {
    const packed = this.#encode(call, args);
    return packed instanceof Parcel ? this.#post(call, packed) : packed;
  }

  /** The same for a call whose arguments every worker gets. */
  packForAll(call: Call, args: readonly unknown[]): Uint8Array {
    const packed = this.#encode(call, args);
    if (!(packed instanceof Parcel)) return packed;
    checkCopyable(`call ${call.name}`, "the arguments of each", packed);
    return this.#post(call, packed);
  }

  #encode(call: Call, args: readonly unknown[]): Uint8Array | Parcel {
    const named = call.task === NO_ROOM;
    const one = args.length === 1 && !named;
    call.form |= named ? NAMED : one ? ONE : 0;
    try {
      if (named) return this.packer.pack({ name: call.name, args });
      return args.length === 0 ? NO_BYTES : this.packer.pack(one ? args[0] : args);
    } catch (error) {
      throw reworded(error, `call ${call.name}`, named ? "call" : one ? "args[0]" : "args");
    }
  }

  #post(call: Call, parcel: Parcel): Uint8Array {
    detach(`call ${call.name}`, parcel);
    call.form |= POSTED;
    call.extend().parcel = parcel;
    return NO_BYTES;
  }
}
