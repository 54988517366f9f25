import assert from "node:assert/strict";
import {
  defineAdaptorType,
  defineEvent,
  defineProfileSpec,
  defineSbb,
  defineService,
  initial,
  link,
  optional,
  profileTable,
  thisNode,
} from "ceratops";
import { startTestRuntime } from "ceratops/testing";

const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });

Deno.test("an optional table is null until it has been created, and an optional node is null in the test kit", async () => {
  const Look = defineEvent<null>({ id: id("Look") });
  const Spec = defineProfileSpec({ id: id("Spec"), attributes: {} });
  const seen: unknown[] = [];
  await using runtime = await startTestRuntime();
  await runtime.deploy(defineService({
    root: defineSbb({
      id: id("Looker"),
      uses: { table: optional(profileTable(Spec, "rows")), node: optional(thisNode()) },
      on: [initial(Look, { by: "event" }, ({ uses }) => void seen.push([uses.table?.name ?? null, uses.node]))],
    }),
  }));
  await runtime.startActivity().fire(Look, null);
  await runtime.createTable(Spec, "rows");
  await runtime.startActivity().fire(Look, null);
  assert.deepEqual(seen, [[null, null], ["rows", null]]);
});

Deno.test("a link cannot be optional", () => {
  assert.throws(
    () => optional(link(defineAdaptorType({ id: id("Wire") }), "wire")),
    /Cannot make the link "wire" optional/,
  );
});
