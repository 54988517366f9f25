import { CeratopsError, messageOf } from "../../actors/errors.ts";
import type { Member } from "../../facilities/cluster/membership/membership_store.ts";
import { within } from "../../facilities/cluster/waiting.ts";
import { namespaceIn } from "../desired_state.ts";
import type { ManagedNode } from "../managed_node.ts";
import { DEPARTURE, type Part, partNamed, type Question, type Reply, type Site, TOPIC } from "./part.ts";

/** Milliseconds that a node takes to get the asker's revision, and then to act on it, before it answers. */
const WAIT = { revision: 1500, steps: 1000 };

/** A reply, or why there is none. */
export type Outcome<O> = Reply<O> | { readonly silence: string };

/** Runs the parts of operations on other nodes, and here for them. */
export class Peers {
  constructor(private readonly node: ManagedNode) {
    node.cluster.post?.handle(TOPIC, (question: Question) => this.#answer(question));
  }

  get clustered(): boolean {
    return this.node.cluster.members.clustered;
  }

  /** By id. */
  get members(): readonly Member[] {
    return this.node.cluster.members.all;
  }

  /** The ids of the nodes that run services, in order. This one is always among them. */
  get workers(): number[] {
    const ids = this.members.filter(({ quorum }) => !quorum).map(({ id }) => id);
    return [...new Set([...ids, this.node.id])].sort((a, b) => a - b);
  }

  /** Runs a part on one node, which may be this one. It rejects only for a fault of this node. */
  async run<I, O>(id: number, part: Part<I, O>, input: I, site: Site): Promise<Outcome<O>> {
    const { node } = this;
    if (id === node.id) return await replyOf(part, input, site);
    const member = this.members.find((each) => each.id === id);
    if (member === undefined) return { silence: "it has left the cluster" };
    const question: Question = {
      part: part.name,
      input,
      namespace: site.namespace.name,
      user: { name: site.user.name, role: site.user.role },
      revision: node.revisions.latest.number,
    };
    return await node.cluster.post!.ask<Reply<O>>(member, TOPIC, question, part.patience)
      .catch((error) => ({ silence: messageOf(error).replace(/^Cannot reach node \d+: /, "") }));
  }

  async #answer({ part: name, input, namespace, user, revision }: Question): Promise<Reply<unknown>> {
    const { node } = this;
    const part = partNamed(name);
    if (part === undefined) throw new Error("its version of Ceratops cannot do that");
    if (node.health() === "starting") throw new Error("it is starting");
    await this.#catchUp(revision);
    // A step that hangs, such as an adaptor's start, is just what an operator needs to be shown.
    await within(node.clock, WAIT.steps, node.settled()).catch(() => {});
    // Few parts need the signal, and the others leave no timer.
    let heeded = false;
    const answered = new AbortController();
    const site: Site = {
      node,
      namespace: node.namespace(namespace),
      user,
      desired: namespaceIn(node.revisions.latest.document, namespace)!,
      get signal() {
        heeded = true;
        return answered.signal;
      },
    };
    try {
      return await replyOf(part, input as never, site);
    } catch (error) {
      node.trace.severe("Cannot do {} for another node", name, error);
      throw new Error("it failed, and its log says why");
    } finally {
      if (heeded) node.clock.wakeAt(node.clock.elapsed() + DEPARTURE, () => answered.abort());
    }
  }

  async #catchUp(number: number): Promise<void> {
    const { revisions, clock, shared } = this.node;
    if (revisions.latest.number >= number) return;
    const { promise, resolve } = Promise.withResolvers<void>();
    const look = (): void => void (revisions.latest.number >= number && resolve());
    revisions.listeners.add(look);
    shared?.feed.read().catch(() => {});
    try {
      await within(clock, WAIT.revision, promise);
    } catch {
      throw new Error(`it has revision ${revisions.latest.number} of the desired state, and not yet ${number}`);
    } finally {
      revisions.listeners.delete(look);
    }
  }
}

async function replyOf<I, O>(part: Part<I, O>, input: I, site: Site): Promise<Reply<O>> {
  try {
    return { value: await part.run(input, site) };
  } catch (error) {
    if (!(error instanceof CeratopsError)) throw error;
    return { refusal: { code: error.code, message: error.message } };
  }
}
