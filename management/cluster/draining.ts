import { type ComponentId, keyOf } from "../../actors/definitions/component_id.ts";
import { CeratopsError } from "../../actors/errors.ts";
import type { Call } from "../api/call.ts";
import type { DesiredUnit } from "../desired_state.ts";
import { everywhere, otherNodes } from "./gather.ts";
import { definePart } from "./part.ts";

const checkInactive = definePart("checkInactive", (ids: ComponentId[], { namespace }) => {
  const keys = ids.map(keyOf);
  const running = namespace.platform.runtime.services.list().find(({ key, state }) =>
    state !== "inactive" && keys.includes(key)
  );
  if (running === undefined) return;
  const { label, state, roots: { size } } = running;
  throw new CeratopsError(
    "conflict",
    `service ${label} is ${state}, with ${size} entity ${
      size === 1 ? "tree" : "trees"
    } left. Wait until it has drained`,
  );
});

/** Refuses to take units away while another node still runs one of their services. */
export async function checkDrainedElsewhere(call: Call, leaving: readonly DesiredUnit[]): Promise<void> {
  const ids = leaving.flatMap(({ components }) => components).filter(({ kind }) => kind === "service").map(({ id }) =>
    id
  );
  if (ids.length > 0) {
    await everywhere(call, "Cannot tell whether the unit is in use", checkInactive, ids, otherNodes(call));
  }
}
