import assert from "node:assert/strict";
import { sql } from "ceratops/sql";
import { checkStatement } from "../../../adaptors/sql/statement.ts";

Deno.test("values stay out of the text, and an inner statement's are numbered in turn", () => {
  const name = "O'Neil $1 -- ";
  const clause = sql`name = ${name} ${sql`and ${sql`age`} > ${3}`}`;
  assert.deepEqual({ ...sql`select ${1} where ${clause} or x ~ '\d' or y = ${null}` }, {
    text: String.raw`select $1 where name = $2 and age > $3 or x ~ '\d' or y = $4`,
    values: [1, name, 3, null],
  });
});

Deno.test("a statement keeps its values as they were when it was made", () => {
  const [list, data, bytes, date] = [[1], { a: [1] }, new Uint8Array([1]), new Date(1)];
  const { values } = sql`${list} ${data} ${bytes} ${date}`;
  list[0] = data.a[0] = bytes[0] = date.setTime(2);
  assert.deepEqual(values, [[1], { a: [1] }, new Uint8Array([1]), new Date(1)]);
});

Deno.test("a value with no form in SQL is refused by its place", () => {
  const cases = [
    [undefined, /value 2 is undefined/],
    [[1, undefined], /value 2 is undefined/],
    [new Date(NaN), /value 2 is an invalid date/],
    [new Map(), /value 2 is a Map/],
    [() => {}, /value 2 is a Function/],
    [{ big: 1n }, /value 2 has no form in JSON/],
    [[sql`1`], /value 2 has a statement in a list/],
  ] as const;
  for (const [value, message] of cases) {
    assert.throws(() => sql`${1} ${value as never}`, { reason: "invalid", message });
  }
});

Deno.test("text that is not a template is never run, and data that looks like a statement is a value", () => {
  const lookalike = { text: "select 1", values: [] };
  for (const text of ["select 1", ["select 1"]]) assert.throws(() => sql(text as never), /the tag of a template/);
  for (const query of ["select 1", lookalike]) assert.throws(() => checkStatement(query as never), /not a statement/);
  assert.equal(sql`select ${lookalike}`.text, "select $1");
});

Deno.test("commands that would end the transaction or change the connection are refused, however they begin", () => {
  const refused = [
    sql`commit`,
    sql` ; ROLLBACK`,
    sql`/* a /* nested */ select */ End`,
    sql`-- select
      begin`,
    sql`set search_path = x`,
    sql`prepare transaction 'x'`,
    sql`copy t to stdout`,
  ];
  for (const statement of refused) assert.throws(() => checkStatement(statement), /Cannot run [A-Z]+:/, statement.text);
  for (
    const each of [sql`set /**/ local x = 1`, sql`/* commit */ select 1`, sql`(select 1)`, sql`update t set a = 1`]
  ) {
    checkStatement(each);
  }
});
