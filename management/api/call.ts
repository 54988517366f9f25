import { CeratopsError } from "../../actors/errors.ts";
import type { StoreChange } from "../../facilities/storage/management_store.ts";
import { othersSettled } from "../cluster/settling.ts";
import { type DesiredNamespace, type DesiredState, type Draft, namespaceIn } from "../desired_state.ts";
import type { ManagedNode } from "../managed_node.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import type { Security } from "../security/security.ts";
import { ApiError } from "./api_error.ts";
import { type Operation, type Role, ROLES } from "./operation.ts";

/** Who made a request. */
export interface Principal {
  readonly name: string;
  readonly role: Role;
  /** The id of the token that they came with, if they did. */
  readonly token?: string;
}

/** Whether a user has this role, or a higher one. */
export function hasRole(user: Pick<Principal, "role">, role: Role): boolean {
  return ROLES.indexOf(user.role) >= ROLES.indexOf(role);
}

/** What an edit gets besides its namespace's part of the document. */
export interface Edit {
  readonly document: Draft<DesiredState>;
  /** What it adds here is stored in the same step as the revision. */
  readonly also: StoreChange[];
}

/** One request, as its operation sees it. */
export class Call {
  /** The version of what was read or written, which a later request can make a condition. By default, the revision. */
  tag: string | null = null;
  /**
   * Inputs as the audit log should have them. The values in an input that is a record are logged only if they are given
   * here, since only the operation knows which are secret. A read that sets this is audited too.
   */
  audited: Readonly<Record<string, unknown>> = {};
  /** The nodes that were asked and gave no answer, each with the reason. The response names them. */
  readonly unanswered = new Map<number, string>();
  #conditionMet = false;

  constructor(
    readonly node: ManagedNode,
    readonly namespace: Namespace,
    readonly user: Principal,
    /** The bytes of an upload, which fail past its limit. */
    readonly body: ReadableStream<Uint8Array> | null,
    /** The tags of If-Match, or null if the request has no condition. */
    private readonly expected: readonly string[] | null,
    /** Aborted if the client goes away. */
    readonly signal: AbortSignal,
    /** The client's IP address. */
    readonly address: string,
    private readonly gate: {
      authenticate(request: Request, address: string): Promise<Principal>;
      readonly security?: Security;
    },
    readonly request: Request,
    /** Every operation that the node serves, by name. */
    readonly operations: Readonly<Record<string, Operation>> = {},
  ) {}

  /** For a response that lasts: a function that tells whether the same login would still be let in. */
  loginCheck(): () => Promise<boolean> {
    // The headers of a served request cannot be read once it has been answered.
    const again = new Request(this.request.url, { headers: [...this.request.headers] });
    return () => this.gate.authenticate(again, this.address).then(() => true, () => false);
  }

  /** The users, the tokens and the audit log. */
  get security(): Security {
    if (this.gate.security !== undefined) return this.gate.security;
    throw new CeratopsError("conflict", "This node keeps no users: whatever hosts it decides who comes in");
  }

  /** The namespace's part of the latest revision. */
  get desired(): DesiredNamespace {
    return namespaceIn(this.node.revisions.latest.document, this.namespace.name)!;
  }

  /** Refuses the request if it is conditional on another version than this. */
  checkTag(current: string, what: string): void {
    if (this.expected === null) return;
    if (!this.expected.includes(current)) {
      throw new ApiError(
        "stale",
        `Nothing was changed: ${what} has changed since it was read. Read it again, and retry`,
      );
    }
  }

  /**
   * Edits the desired state in place, stores it, and waits until the nodes have taken every step that they can.
   * The edit runs again if another node stores a revision first.
   */
  async change(edit: (namespace: Draft<DesiredNamespace>, more: Edit) => unknown): Promise<void> {
    const { node, namespace: { name } } = this;
    node.shared?.checkWritable();
    const revision = await node.revisions.change(this.user.name, async (latest, also) => {
      // A second change of one request follows the revision that its first made.
      if (!this.#conditionMet) this.checkTag(String(latest.number), "the desired state");
      // What the edit checks of the runtime must be the outcome of the revisions before it.
      await node.settled();
      const document = latest.document as Draft<DesiredState>;
      await edit(namespaceIn(document, node.namespace(name).name)!, { document, also });
      return document;
    });
    this.#conditionMet = true;
    this.tag = String(revision.number);
    await Promise.all([node.settled(), othersSettled(this)]);
  }
}
