// What a command that calls a node takes from whoever runs it: their password and their certificate.

import { CeratopsError } from "../../actors/errors.ts";
import type { ClientOptions } from "../../management/client/client.ts";
import type { ConsoleOptions } from "./console_flags.ts";
import { pathOf, withFile } from "./local_files.ts";
import { Terminal } from "./terminal.ts";

export async function askOnce(prompt: string): Promise<string> {
  using terminal = new Terminal();
  return await terminal.readSecret(prompt);
}

/** What a client needs to reach the node that the flags name. */
export async function clientOf(options: ConsoleOptions): Promise<ConsoleOptions & ClientOptions> {
  return { ...options, fetch: options.ca === undefined ? undefined : await fetchTrusting(options.ca) };
}

async function fetchTrusting(file: string): Promise<ClientOptions["fetch"]> {
  const client = await withFile(`Cannot read ${file}`, async () => {
    const pem = await Deno.readTextFile(pathOf(file));
    if (pem.includes("-----BEGIN CERTIFICATE-----")) return Deno.createHttpClient({ caCerts: [pem] });
    throw new CeratopsError("invalid", `Cannot trust ${file}: it holds no certificate in PEM form`);
  });
  return (request) =>
    fetch(request, { client }).catch((error) => {
      if (!`${error} ${error.cause}`.includes("CaUsedAsEndEntity")) throw error;
      throw new CeratopsError(
        "invalid",
        `Cannot trust ${new URL(request.url).origin}: its certificate is marked as an authority's, which a server's ` +
          "cannot be. Make it again, adding to openssl req: -addext basicConstraints=CA:FALSE",
      );
    });
}
