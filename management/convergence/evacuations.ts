import type { Runtime } from "../../actors/runtime.ts";
import type { Evacuation } from "../../actors/sessions/departures.ts";
import type { DesiredNamespace, PerNode } from "../desired_state.ts";

/** Hands sessions over for as long as a SLEE or an entity that was told to reassign them has not stopped. */
export class Evacuations {
  /** What ends each, by its JSON. */
  readonly #underWay = new Map<string, () => void>();

  constructor(private readonly runtime: Runtime) {}

  /** It takes the state as this node should run it. With null, all of them end. */
  follow(desired: DesiredNamespace | null): void {
    const { sessions } = this.runtime.kernel;
    if (sessions === null) return;
    const wanted = new Map((desired === null ? [] : this.#wanted(desired)).map((each) => [JSON.stringify(each), each]));
    for (const [key, end] of this.#underWay) {
      if (wanted.has(key)) continue;
      end();
      this.#underWay.delete(key);
    }
    for (const [key, evacuation] of wanted) {
      if (!this.#underWay.has(key)) this.#underWay.set(key, sessions.departures.evacuate(evacuation));
    }
  }

  #wanted({ slee, entities }: DesiredNamespace): Evacuation[] {
    const { state, adaptors } = this.runtime;
    if (state === "stopped") return [];
    const heirsOf = ({ reassignTo = {} }: PerNode<string>): (readonly number[])[] => Object.values(reassignTo);
    const isUp = (name: string): boolean =>
      adaptors.list().some((each) => each.name === name && each.state !== "inactive");
    return [
      ...slee.state === "stopped" ? heirsOf(slee).map((to) => ({ to })) : [],
      ...entities.filter((each) => each.state === "inactive" && isUp(each.name))
        .flatMap((each) => heirsOf(each).map((to) => ({ entity: each.name, to }))),
    ];
  }
}
