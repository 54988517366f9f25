import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { CassandraValue } from "ceratops/cassandra";
import type { Rig } from "../../adaptors/cassandra/rig.ts";
import { chosenSeed } from "../../support/chosen_seed.ts";

const UUID = "123e4567-e89b-12d3-a456-426614174000";

/** Each type, with a CQL literal, the same as a value, and values that do not fit. */
const TYPES: [type: string, literal: string, value: CassandraValue, ...misfits: CassandraValue[]][] = [
  ["text", "'Zoë ''); -- 📞'", "Zoë '); -- 📞", 1, "\ud83d"],
  ["ascii", "''", "", "é"],
  ["boolean", "false", false, "false", 0],
  ["tinyint", "-128", -128, 128],
  ["smallint", "32767", 32_767, 32_768],
  ["int", "-2147483648", -(2 ** 31), 1.5, "1", 2 ** 31],
  ["bigint", "9223372036854775807", 2n ** 63n - 1n, 2n ** 63n, 2 ** 53],
  ["varint", "-1000000000000000000000000000001", -(10n ** 30n) - 1n, 0.5],
  ["float", "0.5", 0.5, 1e39],
  ["double", "NaN", NaN, "1"],
  ["decimal", "-0.000000000000000000012345678901234567890", "-0.000000000000000000012345678901234567890", NaN, "1,5"],
  ["decimal", "12E+3", "12e3"],
  ["blob", "0x00ff", Uint8Array.of(0, 255), "00ff"],
  ["uuid", UUID, UUID, UUID.replace("e", "z")],
  ["timeuuid", UUID, UUID, ""],
  ["inet", "'2001:db8::1'", "2001:db8::1", "", "300.1.1.1"],
  ["inet", "'192.0.2.1'", "192.0.2.1"],
  ["inet", "'0:abc:0:abc:0:0:0:0'", "0:abc:0:abc::"],
  ["timestamp", "'1969-12-31 23:59:59.999Z'", -1, "2030-01-01", 9e15],
  ["date", "'2028-02-29'", "2028-02-29", "2030-02-30"],
  ["time", "'23:59:59.000000001'", "23:59:59.000000001", "24:00:00"],
  ["duration", "18mo2d9007199254740993ns", { months: 18, days: 2, nanoseconds: 2n ** 53n + 1n }, "1d", { days: 1 }],
  ["list<bigint>", "[-9223372036854775808, 1]", [-(2n ** 63n), 1n], [null], 1],
  ["frozen<list<frozen<set<int>>>>", "[{}, {1, 2}]", [[], [1, 2]], [["1"]]],
  ["frozen<list<int>>", "[]", []],
  ["map<text, int>", "{'__proto__': 1, 'a': 2}", JSON.parse('{"__proto__": 1, "a": 2}'), { a: null }],
  ["map<bigint, blob>", "{9007199254740993: 0x01}", [[2n ** 53n + 1n, Uint8Array.of(1)]], { 1: Uint8Array.of(1) }],
  ["tuple<int, text, uuid>", `(1, null, ${UUID})`, [1, null, UUID], [1]],
  ["frozen<party>", "{number: '555', since: null}", { number: "555", since: null }, { numbr: "555" }],
  ["vector<float, 2>", "[0.5, 2]", [0.5, 2], [1]],
];

export async function valueSteps(t: Deno.TestContext, rig: Rig) {
  await rig.execute("CREATE TYPE party (number text, since timestamp)");
  await rig.execute(`CREATE TABLE kinds (id int PRIMARY KEY, ${TYPES.map(([type], i) => `c${i} ${type}`)})`);
  const names = TYPES.map((_, i) => `c${i}`);
  const select = async (id: number, what = names.join()) =>
    (await rig.execute(`SELECT ${what} FROM kinds WHERE id = ?`, [id])).rows[0];

  await t.step("each type is read as the server's own literal, and is bound to the same", async () => {
    const expected = Object.fromEntries(TYPES.map(([, , value], i) => [names[i], value]));
    await rig.execute(`INSERT INTO kinds (id, ${names}) VALUES (1, ${TYPES.map(([, literal]) => literal)})`);
    await rig.execute(`INSERT INTO kinds (id, ${names}) VALUES (2, ${names.map(() => "?")})`, expected);
    await rig.execute(`INSERT INTO kinds (id, ${names}) VALUES (3, ${names.map(() => "?")})`, names.map(() => null));
    assert.deepEqual(await select(1), expected);
    assert.deepEqual(await select(2), expected);
    assert.deepEqual(Object.values(await select(3)), names.map(() => null));
  });

  await t.step("a value that would be changed is refused", async () => {
    for (const [i, [type, , , ...misfits]] of TYPES.entries()) {
      for (const misfit of misfits) {
        const refusal = { reason: "invalid", message: new RegExp(`^Cannot bind .*\\(c${i}\\).* takes `) };
        await assert.rejects(rig.execute(`UPDATE kinds SET c${i} = ? WHERE id = 4`, [misfit]), refusal, type);
      }
    }
    assert.equal(await select(4), undefined);
  });

  await t.step("a timestamp that no date can hold is an error, and can be read as a bigint", async () => {
    const column = names[TYPES.findIndex(([type]) => type === "timestamp")];
    await rig.execute(`UPDATE kinds SET ${column} = 9223372036854775807 WHERE id = 5`);
    await assert.rejects(select(5, column), /toUnixTimestamp/);
    assert.deepEqual(await select(5, `toUnixTimestamp(${column}) AS at`), { at: 2n ** 63n - 1n });
  });

  await t.step("any number or address comes back as it was bound, and is the same to the server", async () => {
    const decimal = fc.tuple(fc.bigInt({ min: 1n }), fc.constantFrom("", "-"), fc.stringMatching(/^\d{1,30}$/))
      .map(([whole, sign, fraction]) => `${sign}${whole}.${fraction}`);
    const address = fc.array(fc.constantFrom(0, 0, 1, 0xabc, 0xff00), { minLength: 8, maxLength: 8 })
      .map((groups) => new URL(`x://[${groups.map((group) => group.toString(16)).join(":")}]`).hostname.slice(1, -1));
    const long = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
    await rig.execute("CREATE TABLE numbers (id int PRIMARY KEY, a bigint, b varint, c decimal, d inet)");
    const query = "SELECT a, b, c, d, toJson(a) AS ta, toJson(b) AS tb, toJson(c) AS tc FROM numbers";
    await fc.assert(
      fc.asyncProperty(long, fc.bigInt(), decimal, address, async (a, b, c, d) => {
        await rig.execute("INSERT INTO numbers (id, a, b, c, d) VALUES (1, ?, ?, ?, ?)", [a, b, c, d]);
        const [row] = (await rig.execute(query)).rows;
        assert.deepEqual(row, { a, b, c, d, ta: `${a}`, tb: `${b}`, tc: c });
      }),
      { seed: chosenSeed() ?? 1, numRuns: 60 },
    );
  });
}
