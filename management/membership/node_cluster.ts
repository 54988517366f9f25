import type { Alarms } from "../../actors/definitions/reporting.ts";
import { loneMember, type Members } from "../../facilities/cluster/membership/members.ts";
import type { Standing } from "../../facilities/cluster/membership/primary_component.ts";
import type { Post } from "../../facilities/cluster/post.ts";
import type { Feature } from "../feature.ts";
import type { ManagedNode } from "../managed_node.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import { CLUSTER, SessionTotals } from "./cluster_statistics.ts";
import { CLUSTER_SOURCE as SOURCE, logCluster, movementText } from "./reports.ts";
import type { Movement, Seat } from "./seat.ts";

const DEGRADED = "cluster.degraded";
const NODE_FAILED = "cluster.node-failed";

/** A node's view of its cluster, and what it tells operators of it. A node that is alone is the only member. */
export class NodeCluster implements Feature {
  readonly members: Members;
  /** A node that is alone has none. */
  readonly post: Post | null;
  readonly #seat: Seat | null;
  readonly #alarms: Alarms;
  /** The id of the alarm for each node that was expelled. */
  readonly #failed = new Map<number, string>();
  readonly #totals = new SessionTotals();

  constructor(private readonly node: ManagedNode) {
    const { seat, sessions } = node.options;
    const { alarms, statistics, tracing } = node.platform;
    this.#seat = seat ?? null;
    this.#alarms = alarms.of(SOURCE);
    this.members = (seat ?? sessions)?.members ?? loneMember(node.id, 1);
    this.post = (seat ?? sessions)?.post ?? null;
    if (sessions !== undefined) {
      statistics.register(CLUSTER, [], () => ({ members: this.members.all.length, ...this.#totals.read() }));
    }
    if (seat === undefined) return;
    logCluster(seat, tracing.tracer(SOURCE));
    seat.listeners.add((movement, id) => this.#moved(movement, id));
    seat.primary.listeners.add(() => this.#stands(seat.primary.reason));
  }

  get standing(): Standing {
    return this.#seat?.primary.standing ?? "member";
  }

  adopt({ platform }: Namespace): void {
    this.#totals.add(platform);
  }

  release({ platform }: Namespace): void {
    this.#totals.remove(platform);
  }

  #moved(movement: Movement, member: number): void {
    const [instance, message] = [String(member), movementText(movement, member)];
    const said = { namespace: "", source: SOURCE.name, message };
    this.node.notifications.publish({ kind: "membership", ...said, member, change: movement });
    if (movement === "expelled") {
      this.#failed.set(member, this.#alarms.raise({ type: NODE_FAILED, instance, level: "major", message }));
    } else if (this.#failed.has(member)) {
      this.#alarms.clear(this.#failed.get(member)!);
      this.#failed.delete(member);
    }
  }

  #stands(reason: string): void {
    if (this.standing === "member") this.#alarms.clearAll(DEGRADED);
    if (this.standing !== "degraded") return;
    const message = `Replicated services wait and management is read-only on node ${this.node.id}: ${reason}`;
    this.#alarms.raise({ type: DEGRADED, level: "critical", message });
  }
}
