import assert from "node:assert/strict";
import postgres from "postgres";
import type { ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { inLanes } from "./pacing.ts";
import { SIDES } from "./phones.ts";
import type { Site } from "./site.ts";
import { finish } from "./takeover.ts";

const PAUSED = 102;

/** Has Kamailio, which is the only peer of the nodes, log each datagram from one node's port, but for its probes. */
export function wiretap(cluster: ProcessCluster): string {
  return `
    loadmodule "xlog.so"
    loadmodule "sipdump.so"
    modparam("sipdump", "enable", 1)
    modparam("sipdump", "mode", 2)
    event_route[sipdump:msg] {
      if ($sipdump(src_port) == ${cluster.node(PAUSED).sipPort} && !($sipdump(buf) =~ "CSeq: [0-9]+ OPTIONS")) {
        xlog("L_ERR", "tapped $(sipdump(buf){s.substr,0,40}{s.escape.user})\\n");
      }
    }`;
}

function queuedBytes(port: number): number {
  const row = new RegExp(`:${port.toString(16).toUpperCase().padStart(4, "0")} \\S+ 07 \\w+:(\\w+)`);
  return parseInt(row.exec(Deno.readTextFileSync("/proc/net/udp"))![1], 16);
}

/** Stops a node past its lease, and continues it once the others have gone on with its calls. It needs `wiretap`. */
export async function pauseUnderCalls(site: Site): Promise<void> {
  const paused = site.cluster.node(PAUSED);
  const others = site.nodes.filter((node) => node !== paused);
  const tapped = () => site.kamailio.stderr.match(/tapped .*/g) ?? [];
  await using stack = new AsyncDisposableStack();
  const sql = stack.adopt(postgres(site.cluster.databaseUrl, { max: 1 }), (each) => each.end());
  const stored = async () => [...await sql`select id, owner, version, md5(body) from ceratops.sessions order by id`];

  const code = Deno.readTextFileSync(new URL("units/brief.ts", import.meta.url));
  await paused.client.installUnit({ url: "brief.ts", fileName: "brief.ts" }, code);
  await paused.client.switchServices({ activate: ["Brief"] });
  await site.runs("Brief");
  await site.balanced();
  const [calls, ownRecords] = [await site.calls(60), await site.records([paused])];
  const [held] = await site.figures("sessions_owned", [paused]);
  const brief = await Promise.all(Array.from({ length: 12 }, () => site.phones.callService("brief")));
  const [owned] = await site.figures("sessions_owned", [paused]);
  assert.ok(held > 0 && owned > held, "The node has no calls, or none with a timer");

  paused.signal("SIGSTOP");
  const [staying, ending] = [calls.slice(0, 30), calls.slice(30)];
  await Promise.all([
    ...staying.map((call, index) => call.reinvite(SIDES[index % 2])),
    ...ending.map((call, index) => call.hangUp(SIDES[index % 2])),
    ...brief.map(({ ended }) => ended),
  ]);
  assert.ok(queuedBytes(paused.sipPort) > 10_000, "No requests wait in the node's socket");
  const before = await eventually(async () => {
    assert.deepEqual(await site.figures("backlog", others), [0, 0]);
    const sessions = await stored();
    assert.equal(sessions.length, staying.length);
    return sessions;
  });
  const sent = tapped().length;
  assert.ok(sent > 0, "The wiretap does not work");

  paused.signal("SIGCONT");
  assert.equal(await paused.finished(), 75);
  assert.deepEqual(await stored(), before);
  // Kamailio takes datagrams in order, so by the end of these it has logged all that the node sent.
  await inLanes(staying, finish);
  assert.deepEqual(tapped().slice(sent), []);
  await site.recordedOnce(calls, others);
  assert.deepEqual(await site.records([paused]), ownRecords);
  const texts = (await site.records()).flatMap(({ text }) => text ?? []);
  assert.deepEqual(texts.sort(), brief.map(({ name }) => name).sort());
}
