import { delimiter, join } from "node:path";

/** The Debian package of each outside program. */
const PACKAGES = {
  sipp: "sip-tester",
  kamailio: "kamailio",
  erl: "erlang-base",
  erlc: "erlang-base",
  taskset: "util-linux",
  java: "openjdk-17-jdk-headless",
  mvn: "maven",
  wrk: "wrk",
} as const;

export type Program = keyof typeof PACKAGES;

/** Where a program is installed, or null. */
export function findProgram(name: string): string | null {
  // Debian puts servers in /usr/sbin, which only root has on its path.
  const folders = [...(Deno.env.get("PATH") ?? "").split(delimiter), "/usr/sbin"].filter((folder) => folder !== "");
  return folders.map((folder) => join(folder, name)).find(isExecutable) ?? null;
}

function isExecutable(path: string): boolean {
  try {
    const { isFile, mode } = Deno.statSync(path);
    return isFile && ((mode ?? 0o111) & 0o111) !== 0;
  } catch {
    return false;
  }
}

/** Says which of these programs are absent and how to get them, or returns null if none is. */
export function absenceOf(programs: readonly Program[]): string | null {
  const absent = programs.filter((program) => findProgram(program) === null);
  if (absent.length === 0) return null;
  const packages = new Set(absent.map((program) => PACKAGES[program]));
  return `it needs ${absent.join(" and ")}. On Debian, run: apt-get install ${[...packages].join(" ")}`;
}
