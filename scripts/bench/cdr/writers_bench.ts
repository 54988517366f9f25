// A program of its own: writers_bench.ts <data directory> <writers> <milliseconds>
// Each writer is an SBB entity, whose handler awaits one record for each event. It prints a `Writing` as JSON.

import { join } from "node:path";
import { cpuUsage } from "node:process";
import { setTimeout } from "node:timers/promises";
import { type AdaptorContext, defineAdaptor, defineEvent, defineSbb, defineService, initial, link } from "ceratops";
import { Cdr, CdrAdaptor, cdrSchema, CdrStreamSpec } from "ceratops/cdr";
import { CdrFile } from "ceratops/cdr/tools";
import { bundledId } from "../../../actors/definitions/component_id.ts";
import { Platform } from "../../../facilities/platform.ts";
import { secureRandom } from "../../../facilities/secure_random.ts";
import { SystemClock } from "../../../facilities/system_clock.ts";
import { NodeInfo } from "../../../facilities/this_node.ts";
import { traceLine } from "../../../facilities/tracing/trace_line.ts";

export interface Writing {
  readonly perSecond: number;
  /** For each record, with its event and its handler, over all threads. */
  readonly cpuMicroseconds: number;
  /** Acknowledged records that the completed files lack, or have besides. */
  readonly miscounted: number;
  readonly recordBytes: number;
}

const WARM_UP = 1000;
const [dataDir, writers, window] = [Deno.args[0], Number(Deno.args[1]), Number(Deno.args[2])];

const Call = cdrSchema(`
  syntax = "proto2";
  message Call {
    optional string call_id = 1;
    optional string caller = 2;
    optional string callee = 3;
    optional int64 start_time = 4;
    optional int64 end_time = 5;
    optional uint32 status = 6;
  }
`).message("Call");
const Write = defineEvent<null>({ id: bundledId("Write") });
let [serial, acknowledged, running] = [0, 0, true];

const Writer = defineService({
  root: defineSbb({
    id: bundledId("Bench Writer"),
    uses: { cdr: link(Cdr, "cdr") },
    on: [initial(Write, { by: "activity" }, async (sbb) => {
      await sbb.uses.cdr.writeNow(Call.create({
        call_id: `${++serial}-a84b4c76e66710@pc33.example.com`,
        caller: "sip:+15551230001@example.com",
        callee: "sip:+15551230002@example.com",
        start_time: sbb.now() - 60_000,
        end_time: sbb.now(),
        status: 200,
      }));
      acknowledged++;
    })],
  }),
});

let context!: AdaptorContext;
const Source = defineAdaptor({
  id: bundledId("Bench Source"),
  events: [Write],
  create(given: AdaptorContext) {
    context = given;
    return {
      provider(): void {},
      eventProcessed({ activity }): void {
        if (running) context.fire(activity, Write, null, { notify: true });
        else context.endActivity(activity);
      },
    };
  },
});

const { runtime, profiles } = new Platform({
  clock: new SystemClock(),
  random: secureRandom,
  onTrace: (record) => console.error("%s", traceLine(record)),
});
runtime.facilities.add(new NodeInfo(101, dataDir, "localhost"));
await (await profiles.createTable(CdrStreamSpec, "CdrStreamConfiguration")).create("default", {});
runtime.adaptors.create("cdr", CdrAdaptor, { DefaultStream: "default" });
runtime.adaptors.bind("cdr", "cdr");
runtime.adaptors.create("source", Source);
for (const entity of ["cdr", "source"]) await runtime.adaptors.activate(entity);
runtime.services.install(Writer);
runtime.services.activate(Writer.id);
await runtime.start();

for (let index = 0; index < writers; index++) {
  context.fire(context.startActivity(String(index), null, { continuation: true }), Write, null, { notify: true });
}
await setTimeout(WARM_UP);
const [before, began, cpuBefore] = [acknowledged, performance.now(), cpuUsage()];
await setTimeout(window);
const perSecond = (acknowledged - before) / (performance.now() - began) * 1000;
const { user, system } = cpuUsage(cpuBefore);
const cpuMicroseconds = (user + system) / (acknowledged - before);
running = false;
await runtime.stop();

let [found, bytes] = [0, 0];
for await (const { name } of Deno.readDir(join(dataDir, "cdr"))) {
  const file = new CdrFile(join(dataDir, "cdr", name));
  for await (const _ of file) found++;
  if (!file.hasFooter) throw new Error(`${name} was not completed`);
  bytes += file.bytesRead;
}
const writing: Writing = {
  perSecond,
  cpuMicroseconds,
  miscounted: Math.abs(found - acknowledged),
  recordBytes: bytes / found,
};
console.log("%s", JSON.stringify(writing));
