/** Values as text between a test and its page: JSON, and also bigints and Dates. */

export function toWire(value) {
  return JSON.stringify([value], function (key, item) {
    if (this[key] instanceof Date) return { $date: item };
    return typeof item === "bigint" ? { $bigint: String(item) } : item;
  });
}

export function fromWire(text) {
  return JSON.parse(text, (_, item) => {
    if (item?.$date !== undefined) return new Date(item.$date);
    return item?.$bigint === undefined ? item : BigInt(item.$bigint);
  })[0];
}
