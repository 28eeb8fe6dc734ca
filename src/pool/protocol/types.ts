/** The types that a pool and its workers share. */

/** What `serve` returns for a set-up function. It is there for its type, which names the tasks. */
export interface Served<T> {
  /** Tells it from an object of tasks. */
  readonly kind: "Served";
  /** Carries the type of the tasks. Never present. */
  readonly taskTypes?: T;
}

/**
 * The host functions of a pool, where their type is not given.
 * @internal
 */
export type UnknownHost = Record<string, (...args: unknown[]) => unknown>;

/** Node's `Buffer`, whose types a program need not have. */
interface NodeBuffer {
  readUInt8(): number;
  readonly byteOffset: number;
}

/** What has no `Buffer` within it, whatever its members say. */
type Opaque = ArrayBufferView | ((...args: never) => unknown) | Error | Date | RegExp;

type Deeper = [never, 0, 1, 2, 3, 4];

/** Whether a value can have a `Buffer` at most `Depth` levels down. It has `true` in it if so. */
type HasBuffer<T, Depth extends number = 5> = 0 extends 1 & T ? false
  : [Depth] extends [never] ? false
  : T extends NodeBuffer ? true
  : T extends Opaque ? false
  : T extends ReadonlyMap<unknown, infer V> ? HasBuffer<V, Deeper[Depth]>
  : T extends ReadonlySet<infer V> | readonly (infer V)[] ? HasBuffer<V, Deeper[Depth]>
  : T extends object ? { [K in keyof T]-?: HasBuffer<T[K], Deeper[Depth]> }[keyof T]
  : false;

/**
 * What a value of type `T` is on the other thread: a `Buffer` arrives as a `Uint8Array`.
 * @internal
 */
export type Arrived<T> = true extends HasBuffer<T> ? T extends NodeBuffer ? Uint8Array
  : T extends Opaque ? T
  : T extends ReadonlyMap<infer K, infer V> ? Map<K, Arrived<V>>
  : T extends ReadonlySet<infer V> ? Set<Arrived<V>>
  : { [K in keyof T]: Arrived<T[K]> }
  : T;

/**
 * The arguments for parameters `A`. If they would not arrive as declared, no argument fits.
 * @internal
 */
export type Sendable<A extends unknown[]> = Arrived<A> extends A ? A
  : [mistake: "A Buffer arrives as a Uint8Array: declare the parameter as one"];

/**
 * An async function for each function of `Host`.
 * @internal
 */
export type HostCalls<Host> = {
  readonly [K in keyof Host as Host[K] extends (...args: never) => unknown ? K : never]:
    Host[K] extends (...args: infer A) => infer R
      ? (...args: Sendable<A>) => Promise<Arrived<Awaited<R>>>
      : never;
};
