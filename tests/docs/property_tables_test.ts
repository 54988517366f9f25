import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { SipCallControl } from "ceratops/call-control";
import { ConnectorAdaptor } from "ceratops/connector";
import { CorrelationAdaptor } from "ceratops/correlation";
import { RestAdaptor } from "ceratops/rest";
import { SipAdaptor } from "ceratops/sip";
import { SqlAdaptor } from "ceratops/sql";
import { TelnetAdaptor } from "ceratops/telnet";
import { test } from "../support/permitted.ts";

/** The name and the default of each row of a page's table of properties. */
function tableOf(page: string) {
  const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8");
  const [, rows] = /^\| Property +\| Default .*\n.*\n((?:\|.*\n)+)/m.exec(text)!;
  return rows.trim().split("\n").map((row) =>
    row.split(/(?<!\\)\|/).slice(1, 3).map((cell) => cell.trim().replace("\\|", "|"))
  );
}

for (
  const [page, { properties }] of [
    ["sip.md", SipAdaptor],
    ["correlation.md", CorrelationAdaptor],
    ["connector.md", ConnectorAdaptor],
    ["sql.md", SqlAdaptor],
    [
      "rest.md",
      RestAdaptor,
    ],
    [
      "call-control.md",
      SipCallControl,
    ],
    [
      "adaptor-tutorial.md",
      TelnetAdaptor,
    ],
  ] as const
) {
  test(`${page} lists every property of its adaptor, with its default`, () => {
    const expected = Object.entries(properties).map(([name, field]) => [
      `\`${name}\``,
      [field.default].flat().filter((value) => (value ?? "") !== "").map((value) => `\`${value}\``).join(
        ", ",
      ) || "None",
    ]);
    assert.deepEqual(tableOf(page).sort(), expected.sort());
  });
}
