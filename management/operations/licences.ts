import { z } from "zod";
import { functionsOf } from "../../facilities/licences/licensed.ts";
import type { Call } from "../api/call.ts";
import { defineOperation } from "../api/operation.ts";
import { pageOf, PAGING } from "../api/paging.ts";
import { type Licence, MAX_LICENCE_BYTES, readLicence, terms } from "../licences/licence_file.ts";
import { infoLine, STATUSES, statusOf } from "../licences/validity.ts";
import { done } from "./schemas.ts";

const licence = z.object({ ...terms.shape, signer: z.string().describe("Its public key"), status: z.enum(STATUSES) });

function detailOf({ node: { licensing, clock } }: Call, each: Licence): z.infer<typeof licence> {
  return licence.parse({ ...each, status: statusOf(each, licensing.installed, clock.now()) });
}

export const listLicenses = defineOperation({
  route: "GET /licenses",
  role: "view",
  summary: "List the installed licences",
  nodeWide: true,
  input: {},
  output: z.array(licence),
  commands: [{
    name: "listlicenses",
    show: (all) =>
      ["Installed licenses:", ...all.map((each) => infoLine(each, each.status === "valid")), `Total: ${all.length}`]
        .join("\n"),
  }],
  run: (_, call) => call.node.licensing.installed.map((each) => detailOf(call, each)),
});

export const installLicense = defineOperation({
  route: "POST /licenses",
  role: "admin",
  summary: "Install a licence",
  nodeWide: true,
  input: { fileName: z.string().max(255).optional().describe("The name of the file, for messages") },
  upload: { summary: "The licence file", mediaTypes: ["application/json"], maxBytes: MAX_LICENCE_BYTES },
  output: licence,
  commands: [{
    name: "installlicense",
    show: ({ serial, functions, status }) => `Installed license ${serial} for ${functions.join(", ")}. It is ${status}`,
  }],
  async run({ fileName }, call) {
    const action = `Cannot install ${fileName ?? "the licence"}`;
    const given = await readLicence(action, await new Response(call.body).bytes());
    call.audited = { fileName, serial: given.serial };
    await call.node.licensing.install(given);
    // A service that waited for it is active by the time of the answer.
    await call.node.settled();
    return detailOf(call, given);
  },
});

export const uninstallLicense = defineOperation({
  route: "DELETE /licenses/{serial}",
  role: "admin",
  summary: "Uninstall a licence. What runs under it goes on, but cannot be activated again",
  nodeWide: true,
  input: { serial: z.string().min(1).describe("The serial of the licence") },
  output: done,
  commands: [{
    name: "uninstalllicense",
    args: ["serial"],
    show: (_, { serial }) => `Uninstalled license with serial ID: ${serial}`,
  }],
  async run({ serial }, call) {
    await call.node.licensing.uninstall(serial);
    return {};
  },
});

/** The keys under which the installed components declare a function. */
function vendorKeysOf({ node }: Call, name: string): string[] {
  return [...node.namespaces.values()]
    .flatMap((
      { catalogue },
    ) => [...catalogue.services.list().flatMap(({ sbbs }) => sbbs), ...catalogue.adaptors.list()])
    .flatMap(({ uses }) => functionsOf(uses))
    .flatMap((each) => each.function === name ? each.vendorKey : []);
}

export const getLicensedCapacity = defineOperation({
  route: "GET /licensed-functions/{function}/{version}",
  role: "view",
  summary: "Show how many initial events a second a function is licensed for",
  nodeWide: true,
  input: { function: z.string().min(1).describe("The function"), version: z.string().min(1).describe("Its version") },
  output: z.object({ capacity: z.int().describe("0 if it is not licensed") }),
  commands: [{
    name: "getlicensedcapacity",
    args: ["function", "version"],
    show: ({ capacity }, input) =>
      `Licensed capacity for function '${input.function}' and version '${input.version}': ${capacity}`,
  }],
  run(wanted, call) {
    const keys = vendorKeysOf(call, wanted.function);
    const licences = (keys.length > 0 ? keys : [undefined])
      .map((vendorKey) => call.node.licensing.licenceFor({ ...wanted, vendorKey }));
    return { capacity: Math.max(...licences.map((each) => each?.capacity ?? 0)) };
  },
});

export const readLicenseAuditLog = defineOperation({
  route: "GET /license-audit-log",
  role: "view",
  summary: "Show the licence audit log, oldest first",
  nodeWide: true,
  input: PAGING,
  output: pageOf(z.object({ time: z.iso.datetime(), node: z.int(), text: z.string() })),
  commands: [{ name: "getlicenseauditlog", show: ({ items }) => items.map(({ text }) => text).join("\n") }],
  async run({ limit, after }, call) {
    const { items, next } = await call.node.licensing.audit.read(limit, after);
    return { items: items.map(({ time, ...rest }) => ({ time: new Date(time).toISOString(), ...rest })), next };
  },
});
