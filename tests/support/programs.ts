import { findProgram } from "../../scripts/bench/programs.ts";
import { permitted } from "./permitted.ts";

/** The Debian package of each outside program. `.ci/run` installs the same ones. */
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
  telnet: "inetutils-telnet",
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
  const absent = permitted ? programs.filter((program) => findProgram(program) === null) : [];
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
