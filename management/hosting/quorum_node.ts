import { CeratopsError } from "../../actors/errors.ts";
import type { Members } from "../../facilities/cluster/membership/members.ts";
import { DataDirectory } from "../../facilities/storage/data_directory.ts";
import { SystemClock } from "../../facilities/system_clock.ts";
import { traceLine } from "../../facilities/tracing/trace_line.ts";
import { Tracing } from "../../facilities/tracing/tracing.ts";
import { answerAsQuorum } from "../cluster/ending.ts";
import { healthResponse } from "../health.ts";
import { serveHttp } from "../http_server.ts";
import type { Ending } from "../managed_node.ts";
import { CLUSTER_SOURCE, logCluster } from "../membership/reports.ts";
import { NODE_DEFAULTS, type NodeOptions } from "../node_options.ts";
import { readServerIdentity } from "../../facilities/certificates/pem_files.ts";
import { Candidate } from "./candidate.ts";
import { haltingOnFailure, haltingStop } from "./halt_file.ts";

/** A member that only votes. It has no SLEE and no API, and logs to standard error alone. */
export interface QuorumNode {
  readonly members: Members;
  /** Of the port that answers `/health`. */
  readonly url: string;
  /** Resolves once an operator has ended it through another node, or it is out. Whoever hosts it then ends it. */
  readonly ended: Promise<Ending>;
  stop(): Promise<void>;
}

/** If it cannot start, it frees all that it took, and says why. */
export async function startQuorumNode(options: NodeOptions): Promise<QuorumNode> {
  const { databaseUrl, dataDir = NODE_DEFAULTS.dataDir, host = NODE_DEFAULTS.host, port = NODE_DEFAULTS.port } =
    options;
  if (databaseUrl === undefined) throw new CeratopsError("invalid", "Cannot start a quorum node with no database URL");
  const identity = options.tls === undefined ? null : await readServerIdentity(options.tls);
  const clock = new SystemClock();
  await using taken = new AsyncDisposableStack();
  const directory = taken.adopt(DataDirectory.open(dataDir), (each) => each.close());

  return await haltingOnFailure(directory, async () => {
    const candidate = await Candidate.apply(taken, directory, clock, { ...options, databaseUrl });
    const seat = await candidate.join(taken, { quorum: true });
    const { members, primary } = seat;
    const serve = (request: Request): Response =>
      new URL(request.url).pathname === "/health"
        ? healthResponse(held.disposed ? "stopping" : "ok", members.self.id)
        : Response.json({ error: { code: "not-found", message: "A quorum node has only /health" } }, { status: 404 });
    const { url } = taken.adopt(serveHttp(host, port, serve, identity), (each) => each.close());
    candidate.remember();
    const tracing = new Tracing(
      () => clock.now(),
      options.onTrace ?? ((record) => console.error("%s", traceLine(record))),
    );
    logCluster(seat, tracing.tracer(CLUSTER_SOURCE));

    const out = new Promise<"out">((resolve) =>
      primary.listeners.add(() => primary.standing === "out" && resolve("out"))
    );
    const ended = Promise.race([out, answerAsQuorum(seat.post, clock, () => primary.standing)]);
    const held = taken.move();
    return { members, url, ended, stop: haltingStop(directory, ended, held) };
  });
}
