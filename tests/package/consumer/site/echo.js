import { SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";

onmessage = ({ data: handles }) => {
  const [input, output] = handles.map((handle) =>
    SharedChannel.attach(handle, handle.codec.endsWith("msgpack") ? msgpack() : undefined)
  );
  output.sendSync(input.receiveSync());
};
