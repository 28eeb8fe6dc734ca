// Prints, for each entry point, whether `require` and `import` give the very same exports.

Promise.all(["", "/pool", "/pool/worker"].map(async (entry) => {
  const required = require(`@lockfree/queues${entry}`);
  const imported = await import(`@lockfree/queues${entry}`);
  const names = Object.keys(imported);
  if (names.some((name) => required[name] === undefined)) return "missing";
  return names.every((name) => required[name] === imported[name]) ? "same" : "copy";
})).then((seen) => console.log(seen.join(" ")));
