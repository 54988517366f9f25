import assert from "node:assert/strict";
import { addressOf as cassandraAddress } from "../../../../facilities/storage/cassandra/address.ts";
import { addressOf } from "../../../../facilities/storage/postgres/address.ts";
import { test } from "../../../support/permitted.ts";

test("a PostgreSQL URL is read as libpq reads it", () => {
  const { endpoints, user, password, database } = addressOf(
    ' "postgresql://a%40b:p@s:s%2F#+@one,[::1]:6432/my%20db"\r\n',
  );
  assert.deepEqual(endpoints, [{ host: "one", port: 5432 }, { host: "::1", port: 6432 }]);
  assert.deepEqual([user, password, database], ["a@b", "p@s:s/#+", "my db"]);
  const byParameters = addressOf("postgres:///db?host=/run/postgresql,two&port=1,2&user=me@corp&password=a+b=");
  assert.deepEqual(byParameters.endpoints, [{ host: "/run/postgresql", port: 1 }, { host: "two", port: 2 }]);
  assert.deepEqual([byParameters.user, byParameters.password], ["me@corp", "a+b="]);
});

test("a bad URL is refused with its cause, and without its password", () => {
  const cases = [
    [addressOf, "mysql://u:hunter2@h/d", /must be like postgres:/],
    [addressOf, "u:hunter2@h/d", /must be like/],
    [addressOf, "postgres://u:hunter2/x@h/d", /%2F/],
    [addressOf, "postgres://u:1?hunter2@h/d", /%3F/],
    [addressOf, "postgres://u:hunter2%@h/d", /%25/],
    [addressOf, "postgres://u:hunter2/d", /a port must be a number/],
    [addressOf, "postgres://h/d?password=a&hunter2", /a parameter is unknown/],
    [addressOf, "postgres://u:hunter2@h:70000/d", /a port must be a number/],
    [addressOf, "postgres://u:hunter2@h,,g/d", /a host must be/],
    [addressOf, "postgres://u:hunter2@h/d?sslmod=require", /"sslmod" is unknown/],
    [addressOf, "postgres://u:hunter2@h/d?sslmode=on", /sslmode must be one of/],
    [addressOf, "postgres://u:hunter2@h/d?sslmode=require&sslrootcert=system", /needs sslmode=verify-full/],
    [addressOf, "postgres://u:hunter2@h/d?sslrootcert=missing.pem", /Cannot read sslrootcert missing.pem/],
    [addressOf, "postgres://u:hunter2@h/d?target_session_attrs=standby", /must be one of/],
    [cassandraAddress, "cassandra://u:hunter2@/k", /no host/],
    [cassandraAddress, "cassandra://u:hunter2@h/a-b", /a keyspace is named/],
    [cassandraAddress, "cassandra://u:hunter2@h/k?replication=0", /replication must be/],
    [cassandraAddress, "cassandra://u:hunter2@h/k?sslmode=verify-ca", /needs sslrootcert/],
  ] as const;
  for (const [read, url, message] of cases) {
    assert.throws(() => read(url), { code: "invalid", message }, url);
    assert.throws(() => read(url), (error) => !Deno.inspect(error).includes("hunter2"), url);
  }
});
