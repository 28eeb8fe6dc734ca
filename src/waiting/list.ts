/** Whatever waits its turn, oldest first. Any item can leave at once. */

export interface Linked<T> {
  previous: T | undefined;
  next: T | undefined;
}

export class List<T extends Linked<T>> {
  first: T | undefined = undefined;
  #last: T | undefined = undefined;

  push(item: T): void {
    this.#link(this.#last, item, undefined);
  }

  unshift(item: T): void {
    this.#link(undefined, item, this.first);
  }

  remove(item: T): void {
    const { previous, next } = item;
    item.previous = item.next = undefined;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
  }

  #link(previous: T | undefined, item: T, next: T | undefined): void {
    item.previous = previous;
    item.next = next;
    if (previous === undefined) this.first = item;
    else previous.next = item;
    if (next === undefined) this.#last = item;
    else next.previous = item;
  }
}
