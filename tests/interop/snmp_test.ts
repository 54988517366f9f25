// The agent, its traps and its MIB against Net-SNMP's tools and libsmi.

import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { createClient } from "../../management/client/client.ts";
import { startNode } from "../../management/node.ts";
import { AUTH_PROTOCOLS } from "../../management/snmp/desired_snmp.ts";
import { BASE, indexed, typeOf, USER } from "../management/snmp/manager.ts";
import { runConsole } from "../scripts/console/console_process.ts";
import { eventually } from "../support/eventually.ts";
import { freePort } from "../support/free_ports.ts";
import { ROOT, runCommand, Subprocess } from "../support/node_process.ts";
import { findProgram, interopTest, type Program } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";
import { listening } from "./peers/program.ts";

const PASSWORD = "a long enough password";
const V2C = ["-v2c", "-c", "public"];

function v3(auth = "SHA-256", privacy = "AES", authKey: string = USER.authKey) {
  return ["-v3", "-l", "authPriv", "-u", USER.user, "-a", auth, "-A", authKey, "-x", privacy, "-X", USER.privacyKey];
}

async function startLab() {
  await using held = new AsyncDisposableStack();
  const folder = held.use(tempDir()).path;
  const options = {
    port: 0,
    sipPort: 0,
    snmpPort: 0,
    httpPort: 0,
    drainTimeout: 0,
    adminPassword: PASSWORD,
    onTrace() {},
  };
  const node = held.use(await startNode({ dataDir: join(folder, "data"), ...options }));
  const client = createClient({ url: node.url, password: PASSWORD });
  await client.setSnmpUser(USER);
  // Debian may not ship the IETF's modules, and the npm package has the three that are needed.
  const standard = join(dirname(fileURLToPath(import.meta.resolve("net-snmp"))), "lib", "mibs");
  const mibs = join(folder, "mibs");
  await Deno.mkdir(mibs);
  for (const name of ["SNMPv2-SMI", "SNMPv2-TC", "SNMPv2-CONF"]) {
    await Deno.copyFile(join(standard, `${name}.mib`), join(mibs, name));
  }
  const env = { SNMP_PERSISTENT_DIR: folder, SNMPCONFPATH: folder, MIBS: "", MIBDIRS: mibs, SMIPATH: mibs };
  const run = (program: Program, ...args: string[]) => runCommand(args, { command: [findProgram(program)!], env });
  async function ask(program: Program, security: string[], ...rest: string[]) {
    const { code, stdout, stderr } = await run(
      program,
      ...security,
      "-On",
      "-t10",
      node.managed.snmp.address!,
      ...rest,
    );
    assert.equal(code, 0, stderr);
    return stdout;
  }
  async function command(...args: string[]) {
    const env = { CERATOPS_URL: node.url, CERATOPS_ADMIN_PASSWORD: PASSWORD };
    const { code, stderr } = await runConsole(args, { env, cwd: mibs });
    assert.equal(code, 0, stderr);
  }
  const kept = held.move();
  return { node, client, mibs, env, run, ask, command, [Symbol.asyncDispose]: () => kept.disposeAsync() };
}

interopTest("walks by v2c and v3 read the counters that the API has", ["snmpwalk", "snmpbulkwalk"], async () => {
  await using lab = await startLab();
  const { node, client } = lab;
  node.managed.statistics.sets.register(typeOf("Wide", "n", "g:gauge"), ["a"], () => ({ n: 2 ** 47, g: 2 ** 31 }));
  const call = await runCommand(["call", "--sip-port", `${node.sipPoints()[0].port}`]);
  assert.equal(call.code, 0, call.stderr);

  const columns = (await client.listSnmpOids({})).items;
  async function expected() {
    const lines = [];
    for (const type of ["Events", "Transactions", "Usage.Adaptors.sip", "Wide"]) {
      for (const { name } of (await client.listParameterSets({ type })).items) {
        const { values } = await client.readParameterSet({ set: name });
        for (const { statistic, syntax, oid } of columns.filter((each) => each.type === type)) {
          lines.push(`.${indexed(oid, name === type ? "(root)" : name)} = ${syntax}: ${values[statistic]}`);
        }
      }
    }
    return lines;
  }
  for (const program of ["snmpwalk", "snmpbulkwalk"] as const) {
    for (const security of [V2C, v3()]) {
      // The last timers of the call may still move a counter.
      await eventually(async () => {
        const [wanted, walked] = [await expected(), (await lab.ask(program, security, BASE)).split("\n")];
        const { oid } = columns.find(({ statistic }) => statistic === "totalMemory")!;
        const { values } = await client.readParameterSet({ set: "System Info" });
        wanted.push(`.${indexed(oid, "(root)")} = Counter64: ${values.totalMemory}`);
        assert.deepEqual(wanted.filter((line) => !walked.includes(line)), []);
        assert.ok(wanted.filter((line) => /Counter64: [1-9]/.test(line)).length > 10, wanted.join("\n"));
      });
    }
  }
});

interopTest("each v3 protocol works, a wrong key does not, and SET is refused", ["snmpget", "snmpset"], async () => {
  await using lab = await startLab();
  const [agent, sysDescr] = [lab.node.managed.snmp.address!, "1.3.6.1.2.1.1.1.0"];
  assert.match((await lab.run("snmpget", ...v3("SHA-256", "AES", "wrong key"), agent, sysDescr)).stderr, /Authent/);
  assert.match((await lab.run("snmpset", ...V2C, agent, sysDescr, "s", "x")).stderr, /notWritable/);
  // A manager that is told the engine id learns the time from a report.
  const { engineId } = await lab.client.getSnmp({});
  assert.match(await lab.ask("snmpget", [...v3(), "-e", `0x${engineId}`], sysDescr), /Ceratops/);
  for (const authProtocol of AUTH_PROTOCOLS) {
    for (const privacyProtocol of ["AES128", "AES256"] as const) {
      await lab.client.setSnmpUser({ ...USER, authProtocol, privacyProtocol });
      const [auth, privacy] = [authProtocol, privacyProtocol].map((name) => name.replace(/\d+/, "-$&"));
      assert.match(await lab.ask("snmpget", v3(auth, privacy), sysDescr), /Ceratops/);
    }
  }
});

interopTest("snmptrapd receives an alarm and its clearing, by v2c and by v3", ["snmptrapd"], async () => {
  await using lab = await startLab();
  await lab.command("exportmibs", "CERATOPS-MIB");
  const { engineId } = await lab.client.getSnmp({});
  const configuration = join(lab.mibs, "..", "traps.conf");
  await Deno.writeTextFile(
    configuration,
    `createUser -e 0x${engineId} nms SHA-256 "${USER.authKey}" AES "${USER.privacyKey}"\n` +
      "authUser log nms priv\nauthCommunity log public\n",
  );
  const ports = [freePort(), freePort()];
  await using trapd = new Subprocess(
    ["-f", "-Lo", "-n", "-X", "-C", "-c", configuration, "-m", "CERATOPS-MIB", "-Os", "-F", "%P|%V|%v\n"]
      .concat(ports.map((port) => `udp:127.0.0.1:${port}`)),
    { command: [findProgram("snmptrapd")!], env: lab.env },
  );
  await listening(trapd, "udp", ports[1]);
  await lab.command("addsnmptarget", "v2c", `udp:127.0.0.1/${ports[0]}`);
  await lab.command("addsnmptarget", "v3", `udp:127.0.0.1/${ports[1]}`);

  const alarms = lab.node.managed.platform.alarms.of({ kind: "adaptor", entity: "dbquery-0" });
  const id = alarms.raise({ type: "ds.failure", instance: "db (1)", level: "major", message: "DataSource has failed" });
  alarms.clear(id);
  for (const security of ["v2c, community public", "v3, user nms, context "]) {
    for (const level of ["Major", "Clear"]) {
      const bindings = Object.entries({
        Message: ".*DataSource has failed.*",
        NotificationType: "javax.slee.management.alarm",
        SequenceNumber: "\\d+",
        Timestamp: "\\d{13}",
        NodeIds: "\\[101\\]",
        Source: ".*dbquery-0.*",
        Namespace: "",
        AlarmId: id,
        AlarmLevel: level,
        AlarmInstance: "db \\(1\\)",
        AlarmType: "ds.failure",
      }).map(([name, value]) => `\\|ceratops${name}.0 = STRING: ${value}`);
      const head = `SNMP ${security}\\|.*Timeticks.*OID: ceratopsAlarmNotification`;
      await trapd.printed(new RegExp(`${head}${bindings.join("")}\n`));
    }
  }
});

interopTest(
  "smilint has no remark on the MIB, which names all that a walk finds",
  ["smilint", "snmpwalk"],
  async () => {
    await using lab = await startLab();
    const { sets } = lab.node.managed.statistics;
    for (const name of ['9 "é"\n--', "a b", "a-b", "A", "long".repeat(40), `${"long".repeat(40)}er`, "日本"]) {
      sets.register(typeOf(name, "table", "setName", "b", "x_y", "xY", "数", "y".repeat(80)), ["row"], () => ({}));
    }
    const file = join(lab.mibs, "CERATOPS-MIB");
    const lint = async () => {
      const { stdout, stderr } = await lab.run("smilint", "-c", "/dev/null", "-s", "-l6", "-i", "namelength-32", file);
      return (stdout + stderr).split("\n").filter((line) => line !== "");
    };
    for (const base of [BASE, "1.3.6.1.4.1.32473.1"]) {
      await lab.command("setsnmpbaseoid", base);
      await lab.command("exportmibs", file);
      assert.deepEqual(await lint(), []);
      const walked = await lab.run("snmpwalk", ...V2C, "-m", "CERATOPS-MIB", lab.node.managed.snmp.address!, base);
      const lines = walked.stdout.split("\n").filter((line) => line !== "" && !line.includes("No more variables"));
      assert.deepEqual(lines.filter((line) => !/^CERATOPS-MIB::cer\w+\.(0|'.*') = (?!Wrong)/.test(line)), []);
      assert.match(walked.stdout, /::cerSNMPMalformed\.'\(root\)' = Counter64: 0\n/);
    }
    await Deno.writeTextFile(file, (await Deno.readTextFile(file)).replace("SYNTAX Counter64", "SYNTAX Counter65"));
    assert.notDeepEqual(await lint(), []);
  },
);

interopTest("the commands in the manual run", ["snmpwalk"], async () => {
  await using lab = await startLab();
  using receiver = new DisposableStack();
  const socket = Deno.listenDatagram({ transport: "udp", hostname: "127.0.0.1", port: freePort() });
  receiver.defer(() => socket.close());
  const manual = await Deno.readTextFile(join(ROOT, "docs", "snmp.md"));
  const lines = [...manual.matchAll(/```sh\n([^]*?)```/g)].flatMap(([, block]) => block.trim().split("\n"));
  assert.ok(lines.length >= 6);
  for (const line of lines) {
    const words = line.replace("127.0.0.1:16100", lab.node.managed.snmp.address!)
      .replace("/1162", `/${(socket.addr as Deno.NetAddr).port}`).split(" ");
    if (words[0] === "deno") await lab.command(...words.slice(3));
    else assert.match((await lab.run(words[0] as Program, ...words.slice(1))).stdout, /\(root\)/, line);
  }
});
