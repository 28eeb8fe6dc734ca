/** What `serve` returns for a set-up function. It is there for its type, which names the tasks. */
export interface Served<T> {
  /** Tells it from an object of tasks. */
  readonly kind: "Served";
  /** Carries the type of the tasks. Never present. */
  readonly taskTypes?: T;
}
