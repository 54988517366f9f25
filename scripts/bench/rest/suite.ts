import { fileURLToPath } from "node:url";
import { ROOT, runNode } from "../node_process.ts";
import { findProgram } from "../programs.ts";
import type { Row, Suite } from "../suite.ts";
import { LOOPBACK, type Workspace } from "../workspace.ts";

const CONNECTIONS = 50;
const NAMES = 1000;
const ROUNDS = 3;
const PEER = fileURLToPath(new URL("hono_peer.ts", import.meta.url));

const SCRIPT = `
local requests, turn = {}, 0
function init()
  for name = 1, ${NAMES} do requests[name] = wrk.format("POST", "/counters/name-" .. name, nil, "") end
end
function request()
  turn = turn % ${NAMES} + 1
  return requests[turn]
end
function done(summary, latency)
  local e = summary.errors
  io.write(string.format("result %d %d %d %d\\n", summary.requests, summary.duration,
    e.connect + e.read + e.write + e.status + e.timeout, latency:percentile(99)))
end
`;

interface Round {
  readonly rate: number;
  readonly failed: number;
  /** Milliseconds, at the 99th percentile. */
  readonly latency: number;
}

async function load(workspace: Workspace, script: string, port: number, seconds: number): Promise<Round> {
  const flags = ["-t1", `-c${CONNECTIONS}`, `-d${seconds}s`, "-s", script];
  const wrk = workspace.spawn("wrk", [findProgram("wrk")!, ...flags, `http://${LOOPBACK}:${port}`]);
  const result = /^result (.*)$/m.exec(await wrk.output(seconds + 30));
  if (result === null) throw wrk.failure("gave no result");
  const [requests, micros, failed, latency] = result[1].split(" ").map(Number);
  return { rate: requests / micros * 1e6, failed, latency: latency / 1000 };
}

export const REST: Suite = {
  name: "rest",
  summary: "Counter on one node beside a bare Hono route, under wrk",
  peer: "Hono",
  needs: ["wrk"],

  async run({ options, workspace, note }): Promise<Row[]> {
    const seconds = Math.ceil(options.duration / 6);
    const script = workspace.path("counters.lua");
    Deno.writeTextFileSync(script, SCRIPT);
    const { httpPort } = await runNode(workspace, workspace.path("data"));
    const peerPort = workspace.port();
    const peer = workspace.spawn("the Hono route", [Deno.execPath(), "run", "-A", PEER, `${peerPort}`], ROOT);
    await peer.ready(() => (peer.stdout + peer.stderr).includes("Listening"));

    note(`${CONNECTIONS} connections and ${NAMES} names: a warm-up and ${ROUNDS} rounds of ${seconds} s, each in turn`);
    const [ours, theirs]: Round[][] = [[], []];
    while (ours.length <= ROUNDS) {
      ours.push(await load(workspace, script, httpPort, seconds));
      theirs.push(await load(workspace, script, peerPort, seconds));
    }
    const row = (name: string, of: (rounds: Round[]) => number): Row => ({ name, figure: of(ours), peer: of(theirs) });
    const median = (measure: keyof Round) => (rounds: Round[]) =>
      rounds.slice(1).map((round) => round[measure]).sort((a, b) => a - b)[(ROUNDS - 1) / 2];
    const failures = (rounds: Round[]): number => rounds.reduce((sum, { failed }) => sum + failed, 0);
    return [
      { ...row("Requests a second", median("rate")), target: { of: "ratio", bound: "at least", value: 0.6 } },
      row("99th percentile ms", median("latency")),
      { ...row("Failed requests", failures), target: { of: "figure", bound: "at most", value: 0 } },
    ];
  },
};
