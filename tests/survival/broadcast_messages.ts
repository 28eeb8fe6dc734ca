/** Messages that tell when they are torn or out of order: short ones, long ones, and some with a block. */

const lengthOf = (n) => [3, 100, 3000, 20_000][n % 4];

export function messageOf(heap, id, n) {
  const block = n % 3 === 0 ? heap.allocateSync(100) : undefined;
  block?.bytes.fill(n);
  return { id, n, bytes: new Uint8Array(lengthOf(n)).fill(n), block };
}

/** `last` has the latest `n` of each sender. */
export function checkMessage({ id, n, bytes, block }, last, hasNoGaps) {
  const isWhole = (array) => [0, array.length >> 1, -1].every((i) => array.at(i) === n % 256);
  if (bytes.length !== lengthOf(n) || !isWhole(bytes) || block && !isWhole(block.bytes)) {
    throw new Error(`Message ${n} of sender ${id} is torn`);
  }
  block?.close();
  const previous = last.get(id) ?? n - 1;
  if (n <= previous || hasNoGaps && n !== previous + 1) {
    throw new Error(`Message ${n} of sender ${id} came after ${previous}`);
  }
  last.set(id, n);
}
