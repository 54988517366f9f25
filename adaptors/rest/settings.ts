import { readServerIdentity } from "../../facilities/certificates/pem_files.ts";
import type { Transport } from "./client/transport.ts";
import { endpointOf, type RestProperties } from "./properties.ts";
import type { Binding } from "./server/listener.ts";

/** What an active entity has made of its properties, and of the files that they name. */
export class Settings {
  #transport: Promise<Transport> | null = null;
  #retired = false;

  /** `binding` is null if it is to open no port. */
  private constructor(readonly properties: RestProperties, readonly binding: Binding | null) {}

  static async read(properties: RestProperties, node: number | undefined, opensPorts: boolean): Promise<Settings> {
    const { Listen, ListenTls, Keystore, PrivateKey, Truststore } = properties;
    const identity = Keystore === null ? null : await identityOf(Keystore, PrivateKey ?? Keystore);
    const binding = Listen && opensPorts ? { ...endpointOf(properties, node), ...ListenTls && identity } : null;
    const settings = new Settings(properties, binding);
    if (Keystore !== null || Truststore !== null) await settings.transport();
    return settings;
  }

  transport(): Promise<Transport> {
    return this.#transport ??= import("./client/transport.ts").then(({ Transport }) => {
      const transport = new Transport(this.properties);
      if (this.#retired) transport.retire();
      return transport;
    });
  }

  retire(): void {
    this.#retired = true;
    void this.#transport?.then((transport) => transport.retire());
  }
}

async function identityOf(certificate: string, keyFile: string): Promise<{ cert: string; key: string }> {
  const { cert, key } = await readServerIdentity({ certificate, key: keyFile });
  return { cert, key };
}
