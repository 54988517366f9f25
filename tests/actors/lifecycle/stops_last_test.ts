import assert from "node:assert/strict";
import {
  ActivityEnded,
  defineAdaptor,
  defineEvent,
  defineSbb,
  defineService,
  initial,
  link,
  on,
  ServiceStarted,
} from "ceratops";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";

const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });

Deno.test("an adaptor that stops last takes what is written during the drain and as services stop", async () => {
  const log: string[] = [];
  const Sink = defineAdaptor({
    id: id("Sink"),
    stopsLast: true,
    create: () => ({
      provider: () => (line: string) => log.push(line),
      activate: () => void log.push("activate"),
      stopping: () => void log.push("stopping"),
      deactivate: () => void log.push("deactivate"),
    }),
  });
  const Begin = defineEvent<null>({ id: id("Begin") });
  await using bed = await TestBed.start();
  await bed.addAdaptor("sink", Sink);
  await bed.deploy(defineService({
    root: defineSbb({
      id: id("Writer"),
      uses: { sink: link(Sink, "sink") },
      state: () => ({ what: "service" }),
      on: [
        initial(ServiceStarted, { by: "activity" }, () => {}),
        initial(Begin, { by: "activity" }, (sbb) => void (sbb.state.what = "call")),
        on(ActivityEnded, (sbb) => void sbb.uses.sink(`${sbb.state.what} ended`)),
      ],
    }),
  }));
  const { runtime } = bed.platform;
  for (let round = 0; round < 2; round++) {
    const call = bed.startActivity();
    await call.fire(Begin, null);
    const stopped = runtime.stop();
    await bed.advance(1000);
    await call.end();
    await stopped;
    assert.deepEqual(log.splice(0), ["activate", "call ended", "service ended", "stopping", "deactivate"]);
    await runtime.start();
  }
});
