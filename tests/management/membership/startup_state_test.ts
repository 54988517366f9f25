import assert from "node:assert/strict";
import { type DesiredState, onNode } from "../../../management/desired_state.ts";
import { withStartupState } from "../../../management/membership/startup_state.ts";
import type { StartupState } from "../../../management/node_options.ts";
import { entity, Fakes, service } from "../fakes.ts";

const fakes = new Fakes();
const started = (document: DesiredState, startup: StartupState, node = 7) =>
  withStartupState(structuredClone(document), node, startup, [7, 9]);

function statesOn(document: DesiredState, node: number) {
  return [document, ...document.namespaces ?? []].map((namespace) => {
    const { slee, entities, services } = onNode(namespace, node);
    return [slee, ...entities, ...services].map(({ state }) => state).join(" ");
  }).join(", ");
}

/** Node 7 has the entity inactive, and node 8 the service. */
const MIXED = fakes.state({
  entities: [entity("line", fakes.Fixed, { nodes: { 7: "inactive" } })],
  services: [service(fakes.Greeter, { nodes: { 8: "inactive" } })],
  namespaces: [{ name: "other", slee: { state: "running" }, entities: [], links: [], services: [] }],
});

Deno.test("-x and -s set the SLEE of one node, which keeps no state of its own where the default will do", () => {
  const stopped = started(MIXED, { slee: "stopped" });
  assert.equal(statesOn(stopped, 7), "stopped inactive active, stopped");
  assert.equal(statesOn(stopped, 9), "running active active, running");
  assert.deepEqual(started(stopped, { slee: "running" }), MIXED);
  assert.deepEqual(started(MIXED, { slee: "running" }), MIXED);
});

Deno.test("-d leaves everything inactive on one node, and its SLEE stopped unless -s is given", () => {
  assert.equal(statesOn(started(MIXED, { deleteState: true }), 7), "stopped inactive inactive, stopped");
  const running = started(MIXED, { deleteState: true, slee: "running" });
  assert.equal(statesOn(running, 7), "running inactive inactive, running");
  assert.equal(statesOn(running, 8), statesOn(MIXED, 8));
});

Deno.test("-c copies another node's state, and replaces a node's own only with -d", () => {
  assert.equal(statesOn(started(MIXED, { copyFrom: 8 }, 9), 9), statesOn(MIXED, 8));
  assert.throws(() => started(MIXED, { copyFrom: 8 }), /node 7 has a state of its own. Add -d/);
  for (const copyFrom of [8, 9]) {
    assert.equal(statesOn(started(MIXED, { copyFrom, deleteState: true }), 7), statesOn(MIXED, copyFrom));
  }
  assert.throws(() => started(MIXED, { copyFrom: 10 }, 9), /node 10 is not running, and has no state of its own/);
  assert.throws(() => started(MIXED, { copyFrom: 7, deleteState: true }), /the same node/);
});
