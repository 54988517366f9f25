import assert from "node:assert/strict";
import { createClient } from "ceratops";
import { writeTree } from "../management/units/unit_bed.ts";
import { runConsole, startManagedNode } from "../scripts/console/console_process.ts";
import { eventually } from "../support/eventually.ts";
import { interopTest } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";
import { Sipp } from "./peers/sipp.ts";
import { inDialog, invite, ok, progress, request, response } from "./peers/sipp_steps.ts";

const LOAD = { calls: 3000, rate: 150 };

/** It answers, and hangs up a little later. It logs only then, so a call that a version did not see through is missed. */
const service = (version: string) => `
  import { defineSbb, defineService, initial, link, on, TimerFired } from "ceratops";
  import { Sip, SipAdaptor } from "ceratops/sip";

  export default defineService({
    root: defineSbb({
      id: { name: "Announcement", vendor: "Example", version: "${version}" },
      uses: { sip: link(SipAdaptor, "sip") },
      state: () => ({ dialog: "" }),
      on: [
        initial(Sip.Invite, { by: "activity" }, (_, invite) => invite.respond(200)),
        on(Sip.Ack, (sbb, { dialog }, activity) => {
          if (sbb.state.dialog === "") activity.setTimer({ after: 250 });
          sbb.state.dialog = dialog.id;
        }),
        on(TimerFired, (sbb) => {
          sbb.uses.sip.dialog(sbb.state.dialog).hangUp();
          sbb.trace.info("Version ${version} carried a call");
        }),
      ],
    }),
  });`;

const CALL = [
  invite(1),
  progress(1),
  response(200, 1, { rrs: "true" }),
  inDialog("caller", "ACK", 1),
  request("BYE"),
  ok(),
];

interopTest("under load, version 2 of a service replaces version 1 with no failed call", ["sipp"], async () => {
  await using node = await startManagedNode();
  using folder = tempDir();
  const api = createClient({ url: node.url, password: node.env.CERATOPS_ADMIN_PASSWORD });
  const command = async (...words: string[]) => {
    const { code, stdout, stderr } = await runConsole(words, { env: node.env, cwd: folder.path });
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const carried = (version: string) => node.stderr.split(`Version ${version} carried a call`).length - 1;

  writeTree(folder.path, { "announcement/mod.ts": service("1.0") });
  await command("install", "announcement");
  await command("activateservice", "Announcement");
  const to = { port: node.sipPort, uri: "sip:news@127.0.0.1" };
  await using sipp = await Sipp.start(CALL, { transport: "udp", user: "alice", to, load: LOAD });
  await eventually(() => assert.ok(carried("1.0") >= 100));

  writeTree(folder.path, { "announcement/mod.ts": service("2.0") });
  assert.match(await command("install", "announcement"), /url=announcement@2/);
  const swap = ["Deactivate", "Announcement 1.0", "Activate", "Announcement 2.0"];
  assert.match(await command("deactivateandactivateservice", ...swap), /stopping, with [1-9]\d* entity trees to drain/);
  await eventually(async () => {
    assert.equal((await api.getService({ service: "Announcement 1.0" })).nodes[0].actual, "inactive");
  });
  await command("uninstall", "announcement");
  const atUninstall = carried("2.0");

  await sipp.succeeded();
  await eventually(() => assert.equal(carried("1.0") + carried("2.0"), LOAD.calls));
  assert.ok(carried("2.0") >= atUninstall + 100, "The load ended before version 1 was uninstalled");
  assert.deepEqual((await api.listUnits()).items.map(({ name }) => name), ["built-in", "announcement@2"]);
  assert.doesNotMatch(node.stderr, /severe|warning/i);
});
