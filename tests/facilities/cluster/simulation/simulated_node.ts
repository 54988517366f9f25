import { Membership } from "../../../../facilities/cluster/membership/membership.ts";
import { PrimaryComponent } from "../../../../facilities/cluster/membership/primary_component.ts";
import { Post } from "../../../../facilities/cluster/post.ts";
import { Platform } from "../../../../facilities/platform.ts";
import type { TraceRecord } from "../../../../facilities/tracing/tracing.ts";
import { type Answer, type Request, workload } from "./workload.ts";
import { Host, type World } from "./world.ts";

export const LEASE = 2000;

/** One run of a node. It exits, as a real one does, once it is out of the primary component. */
export class SimulatedNode {
  readonly host: Host;
  readonly traces: TraceRecord[] = [];
  membership: Membership | null = null;
  primary: PrimaryComponent | null = null;
  platform: Platform | null = null;
  /** Why it could not join. */
  refusal: unknown = null;
  #submit: ((request: Request) => void) | null = null;

  constructor(
    private readonly world: World,
    readonly id: number,
    private readonly tell: (answer: Answer, node: SimulatedNode) => void = () => {},
    private readonly quorum = false,
  ) {
    this.host = new Host(world, `${id}.${world.hosts.size}`);
    this.#start().catch((error) => {
      this.refusal = error;
      this.kill();
    });
  }

  async #start(): Promise<void> {
    const { world, host, id, quorum } = this;
    const application = { id, address: host.address, quorum, lease: LEASE };
    const members = this.membership = await Membership.join(host.remote(world.membership), host, application);
    const post = new Post(host.transport, members, host);
    const primary = this.primary = new PrimaryComponent(members, post, host);
    primary.listeners.add(() => primary.standing === "out" && this.kill());
    if (quorum) return;
    const { Line, services, submit } = workload(
      (answer) => this.tell(answer, this),
      (delay) => new Promise((resolve) => host.wakeAt(host.elapsed() + delay, resolve)),
    );
    const { runtime } = this.platform = new Platform({
      clock: host,
      random: world.random,
      onTrace: (record) => this.traces.push(record),
      sessions: { store: host.remote(world.sessions), members, post },
    });
    runtime.adaptors.create("line", Line);
    runtime.adaptors.bind("line", "line");
    await runtime.adaptors.activate("line");
    for (const service of services) runtime.services.install(service);
    runtime.services.activate(...services.map(({ id }) => id));
    await runtime.start();
    this.#submit = submit;
  }

  get alive(): boolean {
    return this.host.state !== "dead";
  }

  submit(request: Request): void {
    this.host.run(() => this.#submit?.(request));
  }

  crashAdaptor(): void {
    const line = this.#submit === null ? null : this.platform!.runtime.adaptors.get("line");
    this.host.run(() => line?.state === "active" && line.host.crash(new Error("the line broke")));
  }

  kill(): void {
    this.host.state = "dead";
  }

  /** Hands its sessions over, and leaves. */
  async stop(timeout: number): Promise<void> {
    if (this.platform?.runtime.state !== "running" || this.host.state !== "running") return;
    const { runtime, keeper } = this.platform;
    this.world.after(timeout + 1000, () => this.kill());
    runtime.kernel.sessions!.departures.evacuate({});
    await runtime.stop({ timeout });
    await keeper!.givenUp();
    keeper!.close();
    await this.membership!.leave();
    this.kill();
  }
}
