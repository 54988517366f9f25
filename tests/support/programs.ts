import { existsSync } from "node:fs";
import { findProgram } from "../../scripts/bench/programs.ts";
import { permitted } from "./permitted.ts";

export const PROTOBUF_INCLUDES = "/usr/include/google/protobuf";
export const PYTHON_PROTOBUF = "/usr/lib/python3/dist-packages/google/protobuf";

/** The Debian package of each outside program, and of each library by its path. `.ci/run` installs the same ones. */
export const PACKAGES = {
  sipp: "sip-tester",
  kamailio: "kamailio",
  baresip: "baresip",
  openssl: "openssl",
  sipsak: "sipsak",
  promtool: "prometheus",
  socat: "socat",
  slapd: "slapd",
  ldapmodify: "ldap-utils",
  snmpwalk: "snmp",
  snmpbulkwalk: "snmp",
  snmpget: "snmp",
  snmpset: "snmp",
  snmptrapd: "snmptrapd",
  smilint: "smitools",
  protoc: "protobuf-compiler",
  [PROTOBUF_INCLUDES]: "libprotobuf-dev",
  [PYTHON_PROTOBUF]: "python3-protobuf",
  telnet: "inetutils-telnet",
  java: "openjdk-17-jdk-headless",
  mvn: "maven",
  ip: "iproute2",
  wrk: "wrk",
} as const;

export type Program = keyof typeof PACKAGES;

export { findProgram };

/**
 * A test against outside programs. It is ignored without permissions, and when a program is absent, except that under
 * `CI=true` an absent program fails it. Run each program by the path that `findProgram` gives.
 */
export function interopTest(
  name: string,
  programs: readonly Program[],
  fn: (t: Deno.TestContext) => void | Promise<void>,
): void {
  const isAbsent = (program: string) => program.startsWith("/") ? !existsSync(program) : findProgram(program) === null;
  const absent = permitted ? programs.filter(isAbsent) : [];
  if (absent.length === 0) return Deno.test({ name, ignore: !permitted, fn });
  const packages = absent.map((program) => PACKAGES[program]).join(" ");
  const remedy = `needs ${absent.join(" and ")}: apt-get install ${packages}`;
  Deno.test({
    name: `${name} (${remedy})`,
    ignore: Deno.env.get("CI") !== "true",
    fn() {
      throw new Error(`This test ${remedy}`);
    },
  });
}
