/** The names of `@std/testing/types` that this project uses. They act at compile time. */

export type IsExact<A, B> = (<X>() => X extends A ? 1 : 2) extends (<X>() => X extends B ? 1 : 2)
  ? true
  : false;

export function assertType<T extends boolean>(_expected: T): void {}
