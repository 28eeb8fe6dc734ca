/** Ends although calls are pending, once the one on a referenced object has timed out. */

import { select, SharedChannel } from "../../../mod.ts";

const [idle, full, later, again] = [0, 1, 2, 3].map(() => SharedChannel.create({ capacity: 1 }));
full.trySend(0);

idle.unref().receive().then((value) => console.log(`heard ${value}`));
idle.receive({ timeout: 3_600_000 });
select([idle]);
full.unref().send(1);
full.flush();
later.receive();
again.unref().receive({ timeout: 400 }).catch(({ name }) => console.log(name));
setTimeout(() => {
  later.unref();
  again.ref();
  SharedChannel.attach(idle.handle).trySend(1);
}, 50);
