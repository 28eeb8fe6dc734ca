/** Byte messages that name their sender and sequence number, and whose every byte can be checked. */

/** Sizes on both sides of each boundary: tiny cell, short cell, chunk and scratch. */
export const MIXED_SIZES = [
  8,
  9,
  64,
  65,
  254,
  255,
  256,
  1000,
  12,
  40,
  100,
  4096,
  4097,
  16,
  20_000,
  33,
  70_000,
];

function byteAt(sender, sequence, index) {
  return (sender * 31 + sequence * 7 + index + (index >> 8)) & 255;
}

export function stamp(sender, sequence, size) {
  const bytes = new Uint8Array(size);
  for (let i = 8; i < size; i++) bytes[i] = byteAt(sender, sequence, i);
  const view = new DataView(bytes.buffer);
  view.setInt32(0, sender);
  view.setInt32(4, sequence);
  return bytes;
}

export function sizeFor(sizes, sender, sequence) {
  return sizes[(sender + sequence) % sizes.length];
}

/** Returns `[sender, sequence]`, and throws if any byte or the length is wrong. */
export function unstamp(bytes, sizes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const [sender, sequence] = [view.getInt32(0), view.getInt32(4)];
  if (bytes.length !== sizeFor(sizes, sender, sequence)) {
    throw new Error(`Wrong length ${bytes.length}`);
  }
  for (let i = 8; i < bytes.length; i++) {
    if (bytes[i] !== byteAt(sender, sequence, i)) throw new Error(`Torn at byte ${i}`);
  }
  return [sender, sequence];
}

/** Throws unless the lists hold each `[sender, sequence]` once, and each in its sender's order. */
export function checkExactlyOnce(lists, counts) {
  const seen = counts.map((count) => new Uint8Array(count));
  for (const list of lists) {
    const last = counts.map(() => -1);
    for (const [sender, sequence] of list) {
      if (sequence <= last[sender]) throw new Error(`${sender}:${sequence} is out of order`);
      if (seen[sender][sequence] !== 0) {
        throw new Error(`${sender}:${sequence} is doubled or was never sent`);
      }
      seen[sender][sequence] = 1;
      last[sender] = sequence;
    }
  }
  seen.forEach((flags, sender) => {
    if (flags.includes(0)) throw new Error(`${sender}:${flags.indexOf(0)} is lost`);
  });
}
