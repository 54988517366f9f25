import assert from "node:assert/strict";
import { join } from "node:path";
import { Database } from "../../../../facilities/storage/postgres/database.ts";
import { giveToServer } from "../../../../scripts/bench/servers/postgres_files.ts";
import { Identity } from "../../../adaptors/sip/transport/authority.ts";
import { test } from "../../../support/permitted.ts";
import { startPostgres } from "../../../support/postgres.ts";
import { tempDir } from "../../../support/temp_dir.ts";

test("TLS to PostgreSQL follows sslmode", async (t) => {
  using directory = tempDir();
  await using server = await startPostgres();
  const url = await server.newDatabase();
  const [authority, stranger] = await Promise.all(
    ["ours", "theirs"].map((name) => Identity.create(directory.path, name)),
  );
  const [ours, theirs] = [authority, stranger].map((each) => `sslrootcert=${each.save(each.cert)}`);
  const serve = async ({ key, cert }: { key: string; cert: string }, access = "host all all all scram-sha-256") => {
    const files = {
      "server.key": key,
      "server.crt": cert,
      "root.crt": authority.cert,
      "postgresql.auto.conf": "ssl = on\nssl_ca_file = 'root.crt'",
      "pg_hba.conf": access,
    };
    for (const [name, text] of Object.entries(files)) {
      Deno.writeTextFileSync(join(server.folder, "data", name), text, { mode: 0o600 });
      giveToServer(join(server.folder, "data", name));
    }
    await server.restart();
  };
  const encrypted = async (parameters: string) => {
    await using database = await Database.open(`${url}?${parameters}`);
    return (await database.query("select ssl from pg_stat_ssl where pid = pg_backend_pid()"))[0].ssl;
  };
  const refused = (parameters: string, message: RegExp) =>
    assert.rejects(encrypted(parameters), { code: "invalid", message });
  const names = [{ type: "ip" as const, value: "127.0.0.1" }];
  const proper = await (await authority.issue("branch", { ca: true })).issue("database", { names });

  await t.step("with a proper certificate", async () => {
    await serve(proper);
    for (const each of ["", "sslmode=require&channel_binding=require", `sslmode=verify-full&${ours}`]) {
      assert.equal(await encrypted(each), true, each);
    }
    for (const each of ["sslmode=disable", "sslmode=allow", theirs]) assert.equal(await encrypted(each), false, each);
    for (const each of [`sslmode=require&${theirs}`, `sslmode=verify-ca&${theirs}`, "sslrootcert=system"]) {
      await refused(each, /TLS failed/);
    }
  });

  await t.step("with another host's certificate", async () => {
    await serve(await authority.issue("elsewhere.example"));
    assert.equal(await encrypted(`sslmode=verify-ca&${ours}`), true);
    await refused(`sslmode=verify-full&${ours}`, /is not for 127.0.0.1/);
  });

  await t.step("with a forged certificate of version 1", async () => {
    await serve((await authority.issue("127.0.0.1")).forgedAsVersion1());
    await refused(`sslmode=verify-ca&${ours}`, /version 1/);
  });

  await t.step("with a certificate that signs itself, and one asked of the client", async () => {
    await serve(stranger, "hostssl all all all cert");
    const { certificate, privateKey } = (await authority.issue("ceratops")).settings();
    for (const mode of ["allow", `verify-ca&${theirs}`]) {
      assert.equal(await encrypted(`sslmode=${mode}&sslcert=${certificate}&sslkey=${privateKey}`), true);
    }
    await refused("sslmode=require", /client certificate/);
  });
});
