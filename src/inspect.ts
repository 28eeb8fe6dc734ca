/** How the library's objects are printed. Their memory would be pages of bytes. */

const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** Makes `console.log` on Deno, Bun and Node show `name` and the fields that `summaryOf` gives. */
export function printAs<T extends object>(
  target: T,
  summaryOf: (object: T) => [name: string, fields: Record<string, unknown>],
): void {
  Object.defineProperty(target, INSPECT, {
    value(this: T): string {
      const [name, fields] = summaryOf(this);
      const parts = Object.entries(fields).filter(([, value]) => value !== undefined)
        .map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
      return `${name} { ${parts.join(", ")} }`;
    },
  });
}
