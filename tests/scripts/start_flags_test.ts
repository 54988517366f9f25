import assert from "node:assert/strict";
import { readStartFlags } from "../../scripts/start/start_flags.ts";

function read(line: string, environment: Record<string, string> = {}) {
  const options = readStartFlags(line.split(" ").filter((word) => word !== ""), (name) => environment[name]);
  return options && Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

Deno.test("start reads its flags in either form, and leaves out those that were not given", () => {
  assert.deepEqual(read(""), {});
  assert.deepEqual(
    read(
      "--data-dir=/a=b --host [::1] --port 1 --sip-port=0 --node-id 7 --drain-timeout 0.5 --http-port 2 --snmp-port 3",
    ),
    { dataDir: "/a=b", host: "::1", port: 1, sipPort: 0, httpPort: 2, snmpPort: 3, nodeId: 7, drainTimeout: 500 },
  );
  assert.deepEqual(read("--host LocalHost --port 1 --port 2"), { host: "127.0.0.1", port: 2 });
  assert.equal(read("--port x --help", { DATABASE_URL: "x" }), null);
});

Deno.test("PORT stands in for --port, and an empty variable is unset", () => {
  assert.deepEqual(read("", { PORT: "9000\r" }), { port: 9000 });
  assert.deepEqual(read("--port 1", { PORT: "nonsense" }), { port: 1 });
  assert.deepEqual(read("", { PORT: "", DATABASE_URL: "" }), {});
  assert.throws(() => read("", { PORT: "http" }), /environment variable PORT must be a whole number/);
});

Deno.test("start refuses a bad flag by name", () => {
  const cases = {
    "--prot 1": /there is no flag --prot/,
    "--constructor 1": /there is no flag --constructor/,
    "-z": /there is no flag -z/,
    "-sz": /there is no flag -z/,
    "--start-slee=no": /--start-slee takes no value/,
    "-c": /-c needs a value/,
    "-c -d": /-c must be a whole number/,
    "--node-id any": /--node-id must be a whole number from 1 to 32767, or auto, not "any"/,
    "--lease 0": /--lease must be a number of seconds from 0.5/,
    "--cluster-address a:0": /--cluster-address must be a host/,
    "--cluster-address http://a": /--cluster-address must be a host/,
    "8066": /"8066" is not a flag/,
    "--port": /--port needs a value/,
    "--data-dir=": /--data-dir needs a value/,
    "--data-dir --port 1": /--data-dir needs a value/,
    "--port 65536": /--port must be a whole number from 0 to 65535, not "65536"/,
    "--sip-port -1": /--sip-port must be a whole number/,
    "--http-port 1e3": /--http-port must be a whole number/,
    "--snmp-port 0x10": /--snmp-port must be a whole number/,
    "--node-id 0": /--node-id must be a whole number from 1/,
    "--host 127.0.0.1:5060": /--host must be an IP address/,
    "--drain-timeout 5s": /--drain-timeout must be a number of seconds/,
    "--config a.yaml": /--config is not supported/,
  };
  for (const [line, message] of Object.entries(cases)) assert.throws(() => read(line), { code: "invalid", message });
});

const databaseUrl = "postgres://ceratops:hunter2@localhost/calls";

Deno.test("start reads the flags of a cluster, and the start-up options by letter or by name", () => {
  assert.deepEqual(
    read("--node-id AUTO --lease 1.5 --cluster-port 7000 --cluster-address ::1 -q", { DATABASE_URL: databaseUrl }),
    { databaseUrl, nodeId: "auto", lease: 1500, clusterPort: 7000, clusterAddress: "[::1]", quorum: true },
  );
  assert.deepEqual(read(`--database-url ${databaseUrl} --cluster-port none`), { databaseUrl, clusterPort: null });
  const all = {
    createPrimary: true,
    restartDelay: 30_000,
    startup: { slee: "running", deleteState: true, copyFrom: 7 },
  };
  for (
    const line of ["-p -k -d -c 7 -s", "-pkdsc7", "--primary --auto-restart --delete-state --copy-state=7 --start-slee"]
  ) {
    assert.deepEqual(read(line), all);
  }
  assert.equal((read("-x")!.startup as { slee: string }).slee, "stopped");
  assert.deepEqual(read("-k --restart-delay 0"), { restartDelay: 0 });
});

Deno.test("start refuses options that do not go together", () => {
  for (const other of ["-s", "-x", "-d", "-c 7"]) {
    assert.throws(
      () => read(`-q ${other}`, { DATABASE_URL: databaseUrl }),
      /-q \(--quorum\) cannot be used with -[sxdc] /,
    );
  }
  assert.throws(() => read("-s -x"), /-s \(--start-slee\) cannot be used with -x/);
  assert.throws(
    () => read("-q --cluster-port none", { DATABASE_URL: databaseUrl }),
    /cannot be used with --cluster-port none/,
  );
  assert.throws(() => read("--restart-delay 1"), /--restart-delay needs -k/);
  for (const line of ["-q", "--lease 5", "--cluster-port 1", "--session-store cassandra://a/b"]) {
    assert.throws(() => read(line), /needs --database-url/);
  }
});

Deno.test("start does not show the password of a URL that is in the wrong place", () => {
  const hidden = (error: Error) => /postgres:/.test(error.message) && !error.message.includes("hunter2");
  for (const line of [databaseUrl, `-p ${databaseUrl}`, `--host ${databaseUrl}`, "postgres://a/b?password=hunter2"]) {
    assert.throws(() => read(line), hidden);
  }
});
