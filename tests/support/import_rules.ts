import { posix } from "node:path";

/** The one file that knows the bundled adaptors and services. */
const ASSEMBLY = "management/node.ts";
/** The user agents of `call` are services on the SIP adaptor, in a runtime of their own. */
const USER_AGENTS = "scripts/call/";
/** The `cdr` command reads files through `ceratops/cdr/tools`, as a user's program does. */
const CDR_COMMAND = "scripts/cdr/";
/** The `openapi` command reads a document as the REST adaptor does. */
const OPENAPI_COMMAND = "scripts/openapi/";
/** The benchmarks of CDRs measure the adaptor's own parts. */
const CDR_BENCHMARKS = "scripts/bench/cdr";

/** What each layer may import, besides itself. */
export const LAYERS: Record<string, string[]> = {
  "actors": [],
  "facilities": ["actors"],
  "mod.ts": ["actors", "facilities"],
  "adaptors": ["actors", "facilities", "mod.ts"],
  "services": ["mod.ts", "adaptors"],
  "management": ["actors", "facilities", "mod.ts"],
  "scripts": ["actors", "facilities", "mod.ts", "management"],
};

/** Globals that reach outside, and the ways to a clock or to randomness that a test could not replace. */
const HOST_GLOBALS = new Set(
  ("Deno process globalThis self fetch WebSocket Worker BroadcastChannel localStorage console crypto performance " +
    "setTimeout setInterval setImmediate").split(" "),
);
const HOST_MEMBERS = new Set(["Date.now", "Math.random"]);

interface Import {
  specifier: string;
  /** Under `verbatimModuleSyntax`, only `import type` and `export type` are erased. */
  runs: boolean;
}

/** Reads a module with Deno's own parser, so that comments and strings mislead nothing. */
function scan(path: string, text: string) {
  const imports: Import[] = [];
  const hostUses = new Set<string>();
  const add = (source: Deno.lint.Node | null, runs: boolean) => {
    if (source?.type === "Literal") imports.push({ specifier: String(source.value), runs });
  };
  const visitor: Deno.lint.LintVisitor = {
    ImportDeclaration: (node) => add(node.source, node.importKind !== "type"),
    ExportNamedDeclaration: (node) => add(node.source, node.exportKind !== "type"),
    ExportAllDeclaration: (node) => add(node.source, node.exportKind !== "type"),
    ImportExpression: (node) => add(node.source, true),
    TSImportType: ({ argument }) => add(argument.type === "TSLiteralType" ? argument.literal : argument, false),
    MemberExpression({ object, property }) {
      if (object.type !== "Identifier" || property.type !== "Identifier") return;
      const name = `${object.name}.${property.name}`;
      if (HOST_GLOBALS.has(object.name) || HOST_MEMBERS.has(name)) hostUses.add(name);
    },
    "CallExpression, NewExpression"({ callee, arguments: args }: Deno.lint.CallExpression) {
      if (callee.type !== "Identifier") return;
      if (HOST_GLOBALS.has(callee.name) || (callee.name === "Date" && args.length === 0)) hostUses.add(callee.name);
    },
  };
  Deno.lint.runPlugin({ name: "imports", rules: { scan: { create: () => visitor } } }, path, text);
  return { imports, hostUses };
}

const layerOf = (path: string) => path.split("/")[0];
const adaptorOf = (path: string) => /^adaptors\/([^/]+)\//.exec(path)?.[1];

/** The rule that an import breaks, if any. `target` is null for a package. */
function brokenRule(path: string, specifier: string, target: string | null): string | null {
  const from = layerOf(path);
  if (from === "services") {
    const isPublic = specifier === "ceratops" || (/^ceratops\/[^/]+$/.test(specifier) && adaptorOf(target ?? ""));
    return isPublic || layerOf(target ?? "") === "services" ? null : "a service uses only the public API";
  }
  if (target === null) return from === "actors" ? "the kernel does no I/O" : null;
  const to = layerOf(target);
  if (path === "mod.ts" && /^management\/(client\/|api\/api_error)/.test(target)) return null;
  if (path.startsWith(CDR_COMMAND) && target === "adaptors/cdr/tools/mod.ts") return null;
  if (path.startsWith(OPENAPI_COMMAND) && target.startsWith("adaptors/rest/openapi/")) return null;
  if (path.startsWith(CDR_BENCHMARKS) && adaptorOf(target) === "cdr") return null;
  const bundled = to === "adaptors" || to === "services";
  if (bundled && (from === "management" || from === "scripts")) {
    const isUserAgent = path.startsWith(USER_AGENTS) && adaptorOf(target) === "sip";
    if (path !== ASSEMBLY && !isUserAgent) return "only the assembly knows the bundled components";
  } else if (to !== from && !LAYERS[from].includes(to)) return `${from} does not import ${to}`;
  const foreign = to === "adaptors" && adaptorOf(path) !== adaptorOf(target);
  const isFace = /^adaptors\/[^/]+\/(testing\/)?mod\.ts$/.test(target);
  return foreign && !isFace ? "an adaptor is reached only through its mod.ts" : null;
}

function cyclesOf(graph: Map<string, string[]>): string[] {
  const cycles: string[] = [];
  const done = new Set<string>();
  const visit = (path: string, trail: string[]) => {
    if (trail.includes(path)) cycles.push(`a cycle: ${[...trail.slice(trail.indexOf(path)), path].join(" -> ")}`);
    else if (!done.has(path)) {
      for (const next of new Set(graph.get(path))) visit(next, [...trail, path]);
      done.add(path);
    }
  };
  for (const path of graph.keys()) visit(path, []);
  return cycles;
}

/** A line for each rule that these files break. `aliases` is the import map. */
export function importViolations(files: Record<string, string>, aliases: Record<string, string>): string[] {
  const violations: string[] = [];
  const graph = new Map<string, string[]>();
  for (const [path, text] of Object.entries(files)) {
    const { imports, hostUses } = scan(path, text);
    graph.set(path, []);
    for (const { specifier, runs } of imports) {
      const alias = aliases[specifier]?.startsWith("./") ? posix.normalize(aliases[specifier]) : null;
      const target = specifier.startsWith(".") ? posix.join(posix.dirname(path), specifier) : alias;
      const rule = brokenRule(path, specifier, target);
      if (rule !== null) violations.push(`${path} imports ${specifier}, but ${rule}`);
      if (runs && target !== null) graph.get(path)!.push(target);
    }
    if (layerOf(path) !== "actors") continue;
    for (const name of hostUses) violations.push(`${path} uses ${name}, but the kernel does no I/O`);
  }
  return [...violations, ...cyclesOf(graph)];
}
