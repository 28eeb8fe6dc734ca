// Prints the stack of an error from inside the library, which is loaded as the argument says.

const process = require("node:process");

const name = "@lockfree/queues";
Promise.resolve(process.argv[2] === "require" ? require(name) : import(name))
  .then(({ SharedChannel }) => SharedChannel.create({ capacity: -1 }))
  .catch((error) => console.log(error.stack));
