import assert from "node:assert/strict";
import { runCommand, Subprocess } from "../support/node_process.ts";
import { permitted } from "../support/permitted.ts";
import { startPostgres } from "../support/postgres.ts";
import { findProgram, interopTest } from "../support/programs.ts";

const NAME = "PostgreSQL runs in a network namespace, on a further address";

if (permitted && Deno.uid() !== 0) Deno.test.ignore(`${NAME} (needs root)`, () => {});
else {
  interopTest(NAME, ["ip"], async () => {
    const setUp = `${findProgram("ip")} link set lo up && echo up && exec sleep 120`;
    await using host = new Subprocess(["--net", "sh", "-c", setUp], { command: ["unshare"] });
    await host.printed(/^up\n/);
    const namespace = `/proc/${host.pid}/ns/net`;
    await using server = await startPostgres({ namespace, address: "127.0.0.2", fsync: true });
    const url = await server.newDatabase();

    const script = `
      import postgres from "postgres";
      const sql = postgres(Deno.args[0]);
      console.log(...(await sql\`select host(inet_server_addr()), current_setting('fsync')\`.values())[0]);
      await sql.end();`;
    const inside = await runCommand([script, url], {
      command: ["nsenter", `--net=${namespace}`, Deno.execPath(), "eval"],
    });
    assert.equal(inside.stdout, "127.0.0.2 on\n", inside.stderr);
    await assert.rejects(Deno.connect({ hostname: server.host, port: server.port }), Deno.errors.ConnectionRefused);
  });
}
