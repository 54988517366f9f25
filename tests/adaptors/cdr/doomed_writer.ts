// A process that writes records until it is killed, and prints the id of each that is acknowledged.
// With no round, it only recovers, and stops.

import { CdrAdaptor, type CdrProvider, CdrStreamSpec } from "ceratops/cdr";
import { Platform } from "../../../facilities/platform.ts";
import { SystemClock } from "../../../facilities/system_clock.ts";
import { NodeInfo } from "../../../facilities/this_node.ts";
import { Charge, TABLE } from "./rig.ts";

const [dataDir, round] = Deno.args;
const { runtime, profiles } = new Platform({ clock: new SystemClock(), random: Math.random, onTrace() {} });
runtime.facilities.add(new NodeInfo(101, dataDir, "localhost"));
const table = await profiles.createTable(CdrStreamSpec, TABLE);
// The files are small, so that many kills fall in a completion, and their names repeat in every round.
await table.create("binary", { MaxCdrs: 150, FilenamePattern: "%s.bin" });
await table.create("text", { MaxSize: 1500, FilenamePattern: "%s.txt", CdrFileType: "Text" });
const entity = runtime.adaptors.create("cdr", CdrAdaptor);
await runtime.adaptors.activate("cdr");
await runtime.start();

if (round === undefined) await runtime.stop();
else {
  const cdr = entity.host.adaptor.provider(null as never) as CdrProvider;
  let serial = 0;
  await Promise.all(Array.from({ length: 100 }, async (_, writer) => {
    for (;;) {
      const id = `${round}-${serial++}`;
      await (writer % 2
        ? cdr.writeNow(id, { stream: "text" })
        : cdr.writeNow(Charge.create({ id }), { stream: "binary" }));
      // A closed pipe throws, so this cannot outlive its test.
      Deno.stdout.writeSync(new TextEncoder().encode(`${id}\n`));
    }
  }));
}
