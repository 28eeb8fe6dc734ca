/** Calls functions at the other end of a port, one at a time. */

export function answer(port, tasks) {
  port.onmessage = async ({ data: [name, ...args] }) => {
    try {
      port.postMessage({ value: await tasks[name](...args) });
    } catch (error) {
      port.postMessage({ error: `${error}\n${error.stack}` });
    }
  };
}

export function call(port, name, ...args) {
  return new Promise((resolve, reject) => {
    port.onmessage = ({ data }) => data.error ? reject(new Error(data.error)) : resolve(data.value);
    port.postMessage([name, ...args]);
  });
}

/** What `action` throws, as text. */
export function thrownBy(action) {
  try {
    action();
    return "nothing";
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
