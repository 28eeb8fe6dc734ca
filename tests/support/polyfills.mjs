// What tests and the manual's examples use and Node 20 lacks. `layers_test.ts` keeps these names out
// of the code that is published.

function provide(owner, name, value) {
  if (!(name in owner)) {
    Object.defineProperty(owner, name, { value, writable: true, configurable: true });
  }
}

provide(Array, "fromAsync", async (items, change = (item) => item) => {
  const all = [];
  for await (const item of items) all.push(await change(item, all.length));
  return all;
});

provide(Map, "groupBy", (items, keyOf) => {
  const groups = new Map();
  for (const [i, item] of [...items].entries()) {
    const key = keyOf(item, i);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
});
