import type { z } from "zod";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { Arrivals } from "../../actors/sessions/arrivals.ts";
import { decodeData } from "../../actors/sessions/encoding.ts";
import { emptyImage, IMAGE_FORMAT, type SessionImage } from "../../actors/sessions/image.ts";
import { NOBODY, type StoredSession } from "../../actors/sessions/replication.ts";
import { ScopedSessions } from "../../facilities/cluster/sessions/scoped_sessions.ts";
import type { ManagedNode } from "../managed_node.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import type { sessionRow } from "./rows.ts";

export type { StoredSession };

/** A session that cannot be read is one that an operator needs to see and remove. */
function imageOf({ body }: StoredSession): SessionImage {
  try {
    const image = decodeData(body) as SessionImage;
    if (image.format === IMAGE_FORMAT && [image.keys, image.activities, image.entities].every(Array.isArray)) {
      return image;
    }
    return emptyImage(Array.isArray(image.keys) ? image.keys : []);
  } catch {
    return emptyImage([]);
  }
}

function unreachable(error: unknown): never {
  throw new CeratopsError("overloaded", `The store of sessions does not answer: ${messageOf(error)}`);
}

/** The stored sessions of a namespace that were given up, or whose node is dead. */
export class OwnerlessSessions {
  readonly #scoped: ScopedSessions | null;

  constructor(private readonly node: ManagedNode, private readonly namespace: Namespace) {
    const { sessions } = node.options;
    this.#scoped = sessions === undefined ? null : new ScopedSessions(sessions.store, namespace.name);
  }

  async *pages(): AsyncGenerator<StoredSession[]> {
    if (this.#scoped === null) return;
    try {
      for (const owner of await this.#scoped.store.owners()) {
        if (owner !== NOBODY && !this.node.cluster.members.isDead(owner)) continue;
        for await (const page of this.#scoped.pagesOf(owner)) if (page.length > 0) yield page;
      }
    } catch (error) {
      unreachable(error);
    }
  }

  /** For each session, why this node does not take it, or null if it would, or the session has gone. */
  async refusals(ids: readonly string[]): Promise<(string | null)[]> {
    const { state, kernel, services, adaptors } = this.namespace.platform.runtime;
    const arrivals = new Arrivals(kernel, services, adaptors);
    const found = new Map((await this.#scoped!.store.read(ids).catch(unreachable)).map((each) => [each.id, each]));
    return ids.map((id) => {
      if (!found.has(id)) return null;
      if (state !== "running") return `the SLEE is ${state}`;
      const welcome = arrivals.welcome(found.get(id)!);
      return welcome.kind === "no" ? welcome.reason : null;
    });
  }

  describe(session: StoredSession): Omit<z.infer<typeof sessionRow>, "reason"> {
    const { activities, entities } = imageOf(session);
    const start = activities.reduce((least, { startedAt }) => Math.min(least, startedAt), Infinity);
    return {
      id: session.id,
      creationTime: Number.isFinite(start) ? new Date(start).toISOString() : null,
      services: [...new Set(entities.flatMap(({ service }) => service ?? []))],
      raEntities: [...new Set(activities.flatMap(({ entity }) => entity ?? []))],
      activities: activities.length,
    };
  }

  /** Returns how many have gone. It writes as their last owner, so one that a node has taken since is left alone. */
  async remove(sessions: readonly StoredSession[]): Promise<number> {
    if (sessions.length === 0) return 0;
    const scoped = this.#scoped!;
    for (const [owner, owned] of Map.groupBy(sessions, ({ owner }) => owner)) {
      const changes = owned.map((each) => (
        { id: each.id, version: each.version + 1, body: null, keys: [], formerKeys: imageOf(each).keys, absorbed: [] }
      ));
      await scoped.write(owner, changes).catch(unreachable);
    }
    return sessions.length - (await scoped.store.read(sessions.map(({ id }) => id)).catch(unreachable)).length;
  }
}
