// A cluster of real node processes on loopback.

import assert from "node:assert/strict";
import { createClient } from "ceratops";
import { eventually } from "./eventually.ts";
import { NodeProcess, type NodeProcessOptions } from "./node_process.ts";
import { type Postgres, startPostgres } from "./postgres.ts";
import { tempDir } from "./temp_dir.ts";

export const ADMIN_PASSWORD = "a password for the tests";
const READY = / is ready[^]*\/health\n/;

export interface MemberOptions extends NodeProcessOptions {
  /** The address that it listens on. */
  host?: string;
}

export interface ClusterOptions {
  /** The ids of the nodes to start. */
  nodes?: readonly number[];
  /** More flags for every node. */
  args?: readonly string[];
  /** A server to make the database on, which the caller disposes of. By default, the cluster starts its own. */
  server?: Postgres;
  postgres?: Parameters<typeof startPostgres>[0];
}

export class MemberProcess extends NodeProcess {
  override readonly url: string;
  /** Logged in as `admin`. */
  readonly client: ReturnType<typeof createClient>;

  constructor(readonly id: number | "auto", readonly options: MemberOptions) {
    const { host = "127.0.0.1", args = [], env } = options;
    super({
      ...options,
      args: ["--node-id", `${id}`, "--host", host, ...args],
      env: { CERATOPS_ADMIN_PASSWORD: ADMIN_PASSWORD, ...env },
    });
    this.url = `http://${host}:${this.port}`;
    this.client = createClient({ url: this.url, password: ADMIN_PASSWORD });
  }

  async ready(): Promise<this> {
    await this.printed(READY);
    return this;
  }

  async health(): Promise<string> {
    return (await (await fetch(`${this.url}/health`)).json()).status;
  }

  /** This node's own figures of the parameter set `Cluster`, by their names in `/metrics`, such as `sessions_owned`. */
  async figures(): Promise<Record<string, number>> {
    const headers = { Authorization: `Basic ${btoa(`admin:${ADMIN_PASSWORD}`)}` };
    const text = await (await fetch(`${this.url}/metrics`, { headers })).text();
    const lines = text.matchAll(/^ceratops_cluster_(\w+?)(?:_total)?(?:\{.*\})? (\S+)$/gm);
    return Object.fromEntries(lines.map(([, name, value]) => [name, Number(value)]));
  }
}

/** Nodes on a database of their own. `await using` kills those that are left. */
export class ProcessCluster implements AsyncDisposable {
  /** The latest run of each node. */
  readonly #nodes = new Map<number | "auto", MemberProcess>();

  private constructor(
    readonly server: Postgres,
    readonly databaseUrl: string,
    private readonly args: readonly string[],
    private readonly held: AsyncDisposableStack,
  ) {}

  /** Starts the nodes together, and resolves once each is ready and knows all the others. */
  static async start({ nodes = [], args = [], server, postgres }: ClusterOptions = {}): Promise<ProcessCluster> {
    await using failing = new AsyncDisposableStack();
    const held = failing.use(new AsyncDisposableStack());
    server ??= held.use(await startPostgres(postgres));
    const cluster = new ProcessCluster(server, await server.newDatabase(), args, held);
    await Promise.all(nodes.map((id) => cluster.add(id)));
    for (const id of nodes) {
      await eventually(async () => assert.equal((await cluster.node(id).figures()).members, nodes.length));
    }
    failing.move();
    return cluster;
  }

  node(id: number): MemberProcess {
    return this.#nodes.get(id)!;
  }

  /** Starts a process with the cluster's database, and does not wait for it. */
  spawn(id: number | "auto", options: MemberOptions = {}): MemberProcess {
    return this.held.use(
      new MemberProcess(id, {
        ...options,
        dataDir: options.dataDir ?? this.held.use(tempDir()).path,
        args: [...this.args, ...options.args ?? []],
        env: { DATABASE_URL: this.databaseUrl, ...options.env },
      }),
    );
  }

  /** Starts a node, and resolves once it is ready. */
  async add(id: number | "auto", options?: MemberOptions): Promise<MemberProcess> {
    const node = await this.spawn(id, options).ready();
    this.#nodes.set(id, node);
    return node;
  }

  /** Starts a node that has ended again, with the same directory and ports, and by default no flags of its own. */
  again(id: number, args: string[] = []): Promise<MemberProcess> {
    const { options, dataDir, port, sipPort, snmpPort, httpPort } = this.node(id);
    return this.add(id, { ...options, args, dataDir, port, sipPort, snmpPort, httpPort });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.held.disposeAsync();
  }
}
