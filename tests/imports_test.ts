import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import config from "../deno.json" with { type: "json" };
import { importViolations, LAYERS } from "./support/import_rules.ts";
import { test } from "./support/permitted.ts";

test("the source keeps the import rules", () => {
  const root = join(import.meta.dirname!, "..");
  const paths = Object.keys(LAYERS).flatMap((layer) =>
    layer.endsWith(".ts")
      ? [layer]
      : readdirSync(join(root, layer), { recursive: true }).map((path) => `${layer}/${path}`.replaceAll(sep, "/"))
  ).filter((path) => path.endsWith(".ts"));
  assert.ok(paths.includes("actors/routing/router.ts"));
  const files = Object.fromEntries(paths.map((path) => [path, readFileSync(join(root, path), "utf8")]));
  assert.deepEqual(importViolations(files, config.imports), []);
});

const LAYER = /does not import/;
const ASSEMBLY = /only the assembly/;
const FACE = /only through its mod.ts/;
const PUBLIC = /only the public API/;
const NO_IO = /does no I\/O/;

const BROKEN: [path: string, text: string, rule: RegExp][] = [
  ["actors/a.ts", `import "../facilities/b.ts";`, LAYER],
  ["actors/a.ts", `import type { B } from "../facilities/b.ts";`, LAYER],
  ["actors/a.ts", `type B = import("../facilities/b.ts").B;`, LAYER],
  ["facilities/a.ts", `export * from "../management/b.ts";`, LAYER],
  ["facilities/a.ts", `export type { B } from "ceratops/sip";`, LAYER],
  ["adaptors/sip/a.ts", `await import("../../services/b.ts");`, LAYER],
  ["management/a.ts", `import "../scripts/b.ts";`, LAYER],
  ["scripts/a.ts", `import "../tests/support/b.ts";`, LAYER],
  ["mod.ts", `export * from "./adaptors/sip/mod.ts";`, LAYER],
  ["management/a.ts", `import "ceratops/sip";`, ASSEMBLY],
  ["scripts/a.ts", `import "../services/bundled.ts";`, ASSEMBLY],
  ["scripts/a.ts", `import "ceratops/sip";`, ASSEMBLY],
  ["scripts/a.ts", `import "ceratops/services";`, ASSEMBLY],
  ["adaptors/sip/a.ts", `import "ceratops/services";`, LAYER],
  ["scripts/call/a.ts", `import "ceratops/call-control";`, ASSEMBLY],
  ["scripts/call/a.ts", `import "../../services/bundled.ts";`, ASSEMBLY],
  ["scripts/call/a.ts", `import "../../adaptors/sip/config.ts";`, FACE],
  ["scripts/cdr/a.ts", `import "../../adaptors/cdr/format/record.ts";`, ASSEMBLY],
  ["scripts/stats/a.ts", `import "ceratops/cdr/tools";`, ASSEMBLY],
  ["adaptors/cdr/a.ts", `import type { B } from "../sip/message/b.ts";`, FACE],
  ["management/node.ts", `import "../adaptors/sip/config.ts";`, FACE],
  ["services/a.ts", `import "../mod.ts";`, PUBLIC],
  ["services/a.ts", `import type { B } from "../actors/b.ts";`, PUBLIC],
  ["services/a.ts", `import "ceratops/testing";`, PUBLIC],
  ["services/a.ts", `import "node:fs";`, PUBLIC],
  ["actors/a.ts", `import "node:fs";`, NO_IO],
  ["actors/a.ts", `Deno.readTextFileSync("a");`, NO_IO],
  ["actors/a.ts", `setTimeout(() => {});`, NO_IO],
  ["actors/a.ts", `Date.now();`, NO_IO],
  ["actors/a.ts", `new Date();`, NO_IO],
  ["actors/a.ts", `Math.random();`, NO_IO],
];

for (const [path, text, rule] of BROKEN) {
  Deno.test(`the import rules refuse, in ${path}: ${text}`, () => {
    const violations = importViolations({ [path]: text }, config.imports);
    assert.equal(violations.length, 1);
    assert.match(violations[0], rule);
  });
}

Deno.test("the import rules refuse a cycle at run time, and allow one of types", () => {
  const closedBy = (text: string) =>
    importViolations({ "actors/a.ts": `import "./b.ts";`, "actors/b.ts": `import "./c.ts";`, "actors/c.ts": text }, {});
  const cycle = "a cycle: actors/a.ts -> actors/b.ts -> actors/c.ts -> actors/a.ts";
  assert.deepEqual(closedBy(`import { a } from "./a.ts";`), [cycle]);
  assert.deepEqual(closedBy(`import { type A } from "./a.ts";`), [cycle]);
  assert.deepEqual(closedBy(`import type { A } from "./a.ts";`), []);
  assert.deepEqual(closedBy(`export type { A } from "./a.ts";`), []);
});

Deno.test("the import rules allow what runs the right way, and ignore comments and strings", () => {
  const files = {
    "actors/a.ts":
      `// import "node:fs";\nconst text = 'Deno.exit(); import "node:fs"'; new Date(0); clock.setTimeout();`,
    "adaptors/cdr/a.ts": `import "ceratops/sip"; import "./b/c.ts"; import "../../facilities/b.ts"; import "node:fs";`,
    "services/a.ts": `import "ceratops"; import "ceratops/sip"; import "./b.ts";`,
    "management/node.ts": `import "ceratops/sip"; import "../services/a.ts";`,
    "scripts/a.ts": `await import("../management/node.ts");`,
    "scripts/call/a.ts": `import "ceratops/sip";`,
  };
  assert.deepEqual(importViolations(files, config.imports), []);
});
