/**
 * The calls of a script on a heap of `heapBytes`, and on a channel that carries its blocks. Each thread
 * has a stack of blocks. The script that runs before the threads may be `leased`.
 *
 * There is no history to linearize. A ledger says which allocation each unit of the heap belongs to,
 * and how many references are certain to be open. `audit` then wants the whole heap back.
 */

const UNIT = 64;
const MAX_BLOCKS = 64;
/**
 * The ledger: the last allocation's number, each one's open references, a count and so many
 * `{ reference, stamp }` that threads have left open, and each unit's allocation.
 */
const [OPEN, LEFT, UNITS] = [1, 1 + MAX_BLOCKS, 2 + 3 * MAX_BLOCKS];

function check(condition, fault) {
  if (!condition) throw new Error(fault);
}

class Subject {
  #stack = [];

  constructor({ library, scenario, handles }, leased) {
    // A view remembers where it has allocated, so every schedule attaches anew.
    library.HeapState.views.clear();
    library.HeapState.leasesTaken.clear();
    this.heap = library.SharedHeap.attach(leased ? handles.leased : handles.channel.heap);
    this.channel = library.SharedChannel.attach(handles.channel);
    this.state = library.HeapState.open(handles.channel.heap);
    this.ledger = new Int32Array(handles.ledger);
    this.lease = handles.leased.lease[0];
    this.scenario = scenario;
  }

  perform({ method, bytes }) {
    this[method](bytes);
    return [];
  }

  start({ bytes }) {
    return this.heap.allocate(bytes).then((block) => (this.#note(block), []));
  }

  /** What it still holds stays open until the audit. */
  detach() {
    const { ledger } = this;
    this.channel.detach();
    this.state.references.close = (reference, stamp) =>
      ledger.set([reference, stamp], LEFT + 1 + 2 * ledger[LEFT]++);
    for (const block of this.#stack) block.close();
  }

  allocate(length) {
    const block = this.heap.tryAllocate(length);
    if (block !== undefined) this.#note(block);
    return block;
  }

  mustAllocate(length) {
    check(this.allocate(length) !== undefined, `No room for ${length} bytes`);
  }

  allocateSync(length) {
    this.#note(this.heap.allocateSync(length));
  }

  clone() {
    const block = this.#stack.at(-1);
    if (block !== undefined) this.#push(block.clone());
  }

  close() {
    this.#pop()?.close();
  }

  closeAll() {
    while (this.#stack.length > 0) this.close();
  }

  /** The script's parser would take a name with "send" for that of a channel's message. */
  pass() {
    const block = this.#pop();
    if (block !== undefined && !this.channel.trySend([block])) this.#push(block);
  }

  passSync() {
    this.channel.sendSync([this.#pop()]);
  }

  force() {
    const block = this.#pop();
    if (block !== undefined) this.channel.forceSend([block]);
  }

  take() {
    const message = this.channel.tryReceive();
    if (message !== undefined) this.#push(message[0]);
  }

  takeSync() {
    this.#push(this.channel.receiveSync()[0]);
  }

  clear() {
    this.channel.clear();
  }

  /** Ends a script without closing anything, as if it had been killed between calls. */
  abandon() {
    for (const block of this.#stack) this.ledger[OPEN + this.#numberOf(block)]--;
    this.state.references.close = () => {};
    for (const block of this.#stack.splice(0)) block.close();
  }

  reclaim() {
    this.state.revoke(this.lease, true);
  }

  audit() {
    for (let i = 0; i < this.scenario.capacity; i++) this.take();
    this.closeAll();
    for (let at = LEFT + 1; at < LEFT + 1 + 2 * this.ledger[LEFT]; at += 2) {
      this.state.references.close(this.ledger[at], this.ledger[at + 1]);
    }
    this.ledger.fill(0, OPEN, UNITS);
    if (this.scenario.leased !== undefined) this.reclaim();
    const { blocks } = this.heap.usage();
    check(blocks === 0, `${blocks} blocks have leaked`);
    for (const length of [this.scenario.heapBytes, UNIT]) {
      this.mustAllocate(length);
      this.close();
    }
  }

  #note(block) {
    const { ledger } = this;
    const number = ++ledger[0];
    const first = UNITS + block.bytes.byteOffset / UNIT;
    const units = ledger.subarray(first, first + Math.ceil(block.byteLength / UNIT));
    check(units.every((other) => ledger[OPEN + other] === 0), "A byte has two allocations");
    units.fill(number);
    block.bytes.fill(number);
    this.#push(block);
  }

  #numberOf({ bytes }) {
    const number = this.ledger[UNITS + bytes.byteOffset / UNIT];
    check(bytes[0] === number && bytes.at(-1) === number, "A byte has two allocations");
    return number;
  }

  #push(block) {
    this.ledger[OPEN + this.#numberOf(block)]++;
    this.#stack.push(block);
  }

  #pop() {
    const block = this.#stack.pop();
    if (block !== undefined) this.ledger[OPEN + this.#numberOf(block)]--;
    return block;
  }
}

export const heap = {
  create(library, { heapBytes, capacity, algorithm }) {
    const state = library.HeapState.create({ maxBytes: heapBytes, shift: 6, clones: 8 });
    const heap = library.heapOver(state);
    // A growable buffer cannot be put back as it was, so it has its full length from the start.
    state.references.extents.cover(heapBytes);
    const settings = library.plan({ algorithm, capacity, heap, maxMessageBytes: 64 });
    const sizes = { chunkBytes: 64, spareChunks: 4, spareCells: 4, caches: 4, tableBytes: 256 };
    return {
      channel: library.allocate({ ...settings, ...sizes }).handle,
      leased: heap.lease().handle,
      ledger: new SharedArrayBuffer(4 * (UNITS + heapBytes / UNIT)),
    };
  },

  prepare: (library, scenario, handles) => (script) =>
    new Subject({ library, scenario, handles }, script.leased),
};
