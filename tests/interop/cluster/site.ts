// Three nodes that run B2BUA behind Kamailio's dispatcher, as docs/cluster.md has them, and phones in front of that.

import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type ClusterOptions,
  type MemberOptions,
  type MemberProcess,
  ProcessCluster,
} from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { ROOT, runCommand, type Subprocess } from "../../support/node_process.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { launch, listening } from "../peers/program.ts";
import { inLanes } from "./pacing.ts";
import { type Call, Phones } from "./phones.ts";

export const NODES = [101, 102, 103];
export const SITE_NEEDS = ["sipp", "kamailio"] as const;

export interface SiteOptions extends Omit<ClusterOptions, "nodes"> {
  /** The address that Kamailio listens on. */
  host?: string;
  node?(id: number): MemberOptions;
  /** Lines to add to Kamailio's configuration, once the nodes have their ports. */
  kamailio?(cluster: ProcessCluster): string;
}

export class Site implements AsyncDisposable {
  private constructor(
    readonly cluster: ProcessCluster,
    readonly kamailio: Subprocess,
    readonly phones: Phones,
    private readonly held: AsyncDisposableStack,
  ) {}

  static async open(options: SiteOptions = {}): Promise<Site> {
    await using held = new AsyncDisposableStack();
    const { host = "127.0.0.1" } = options;
    const cluster = held.use(await ProcessCluster.start(options));
    const nodes = await Promise.all(NODES.map((id) => cluster.add(id, options.node?.(id))));
    const [{ client }] = nodes;
    if (options.host !== undefined) {
      await client.updateAdaptorEntity({ entity: "sip", properties: { TrustedNetworks: host } });
    }
    await client.switchServices({ deactivate: ["Proxy"], activate: ["B2BUA"] });

    const [folder, port] = [held.use(tempDir()).path, freePort()];
    const [file, list] = ["dispatcher.cfg", "dispatcher.list"].map((name) => join(folder, name));
    const documented = Deno.readTextFileSync(join(ROOT, "docs/kamailio/dispatcher.cfg"));
    const added = `modparam("dispatcher", "list_file", "${list}")\n${options.kamailio?.(cluster) ?? ""}\n`;
    Deno.writeTextFileSync(file, documented.replace(/^request_route/m, (at) => added + at));
    Deno.writeTextFileSync(
      list,
      nodes.map(({ url, sipPort }) => `1 sip:${new URL(url).hostname}:${sipPort}\n`).join(""),
    );
    const flags = ["-f", file, "-l", `udp:${host}:${port}`, "-m", 512, "-DD", "-E", "-T", "-Y", folder];
    const kamailio = held.use(launch("kamailio", flags));
    await listening(kamailio, "udp", port);

    const site = new Site(cluster, kamailio, held.use(await Phones.start({ host, port })), new AsyncDisposableStack());
    await site.runs("B2BUA");
    await site.phones.register();
    site.held.use(held.move());
    return site;
  }

  get nodes(): MemberProcess[] {
    return NODES.map((id) => this.cluster.node(id));
  }

  /** Starts the nodes that an earlier step has ended, and runs a step, in which no request of a call may be refused. */
  step(t: Deno.TestContext, name: string, fn: () => Promise<void>): Promise<boolean> {
    return t.step(name, async () => {
      const ended = await Promise.all(
        this.nodes.map(({ exited }) => Promise.race([exited.then(() => true), sleep(0)])),
      );
      await Promise.all(NODES.filter((_, index) => ended[index]).map((id) => this.cluster.again(id)));
      try {
        const earlier = new Set(this.phones.refusals());
        await fn();
        assert.deepEqual(this.phones.refusals().filter((each) => !earlier.has(each)).slice(0, 3), []);
      } catch (error) {
        for (const { id, stderr } of this.nodes) console.log(`Node ${id}:\n${stderr.slice(-2000)}`);
        throw error;
      }
    });
  }

  /** Waits until these are a node's alarms about its cluster. */
  alarmed({ client, id }: MemberProcess, types: readonly string[]): Promise<void> {
    return eventually(async () => {
      const { items } = await client.listAlarms({ nodes: [id as number] });
      assert.deepEqual(items.map(({ type }) => type).filter((type) => type.startsWith("cluster.")), types);
    });
  }

  /** Waits until a service is active on every node. */
  runs(service: string): Promise<void> {
    return eventually(async () => {
      const { nodes } = await this.nodes[0].client.getService({ service, nodes: NODES });
      assert.deepEqual(nodes.map(({ actual }) => actual), NODES.map(() => "active"));
    });
  }

  /** Waits until Kamailio's probes have found every node, which shows in calls that reach each. */
  balanced(): Promise<void> {
    return eventually(async () => {
      const before = await this.figures("sessions_written");
      await inLanes(await this.calls(NODES.length * 2), (call) => call.hangUp("caller"));
      const after = await this.figures("sessions_written");
      assert.ok(after.every((count, index) => count > before[index]), "Kamailio leaves a node out");
    });
  }

  calls(count: number): Promise<Call[]> {
    return inLanes(Array.from({ length: count }), () => this.phones.call());
  }

  /** One figure of the parameter set `Cluster`, from each of these nodes. */
  figures(name: string, nodes = this.nodes): Promise<number[]> {
    return Promise.all(nodes.map(async (node) => (await node.figures())[name]));
  }

  async total(name: string, nodes = this.nodes): Promise<number> {
    return (await this.figures(name, nodes)).reduce((sum, each) => sum + each);
  }

  /** What `cdr list` finds in the files of these nodes, with those that are still open. */
  async records(nodes = this.nodes): Promise<Record<string, string>[]> {
    const files = nodes.map(({ dataDir }) => join(dataDir, "cdr")).flatMap((folder) =>
      [...Deno.readDirSync(folder)].filter(({ name }) => !name.startsWith(".")).map(({ name }) => join(folder, name))
    );
    if (files.length === 0) return [];
    const { code, stdout, stderr } = await runCommand(["cdr", "list", "--format", "jsonl", ...files]);
    assert.equal(code, 0, stderr);
    return stdout.split("\n").slice(0, -1).map((line) => JSON.parse(line).value);
  }

  /** Checks that each call has one record, of an answered call that a party ended, and that no session is left. */
  recordedOnce(calls: readonly Call[], live = this.nodes): Promise<void> {
    return eventually(async () => {
      assert.equal(await this.total("sessions_owned", live), 0);
      const records = Map.groupBy(await this.records(), ({ call_id }) => call_id);
      const wrong = calls.map((
        { name },
      ) => [name, records.get(name)?.map((each) => `${each.status} ${each.end_cause}`)])
        .filter(([, found]) => !/^200 CALLE[RE]$/.test(String(found)));
      assert.equal(
        wrong.length,
        0,
        `${wrong.length} calls have the wrong records: ${JSON.stringify(wrong.slice(0, 10))}`,
      );
    }, 10_000);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.held.disposeAsync();
  }
}
