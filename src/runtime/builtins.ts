/** Node's modules, on the hosts that have them. No bundler for browsers sees an import of one. */

interface Globals {
  process?: { versions?: { node?: string }; getBuiltinModule?(name: string): unknown };
}

/** Calls back with the module `node:name` if there is one: at once, except before Node 20.16. */
export function withBuiltin<M>(name: string, use: (module: M | undefined) => void): void {
  const { process } = globalThis as Globals;
  const specifier = `node:${name}`;
  if (process?.versions?.node === undefined) use(undefined);
  else if (process.getBuiltinModule !== undefined) use(process.getBuiltinModule(specifier) as M);
  else import(/* @vite-ignore */ /* webpackIgnore: true */ specifier).then(use);
}
