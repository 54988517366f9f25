import { bundledId } from "../../actors/definitions/component_id.ts";
import { startNode } from "../../management/node.ts";
import { freePort } from "../support/free_ports.ts";
import { runCommand } from "../support/node_process.ts";
import { tempDir } from "../support/temp_dir.ts";

/** A real node, with these services active and their settings, and these properties for its SIP adaptor. */
export async function nodeWith(services: Record<string, Record<string, unknown>>, properties = {}) {
  const taken = new AsyncDisposableStack();
  const [dataDir, sipPort] = [taken.use(tempDir()).path, freePort()];
  const node = taken.use(
    await startNode({ dataDir, port: 0, snmpPort: 0, httpPort: 0, sipPort, drainTimeout: 0, onTrace() {} }),
  );
  const { revisions, reconciler, platform } = node.managed;
  await revisions.change("test", ({ document }) => ({
    ...document,
    entities: document.entities.map((each) =>
      each.name === "sip" ? { ...each, properties: { ...each.properties, ...properties } } : each
    ),
    services: Object.entries({ Registrar: {}, ...services })
      .map(([name, settings]) => ({ id: bundledId(name), settings, state: "active" })),
  }));
  await reconciler.settled();
  const command = ["call", "--sip-port", `${sipPort}`];
  return Object.assign(taken, { platform, command, call: (...args: string[]) => runCommand([...command, ...args]) });
}
