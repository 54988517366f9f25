import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { flagLines, type Flags, readFlags, wholeNumber } from "../flags.ts";
import { run } from "../start/main.ts";

const DEFAULT_PORT = 8000;
/** Milliseconds. With all that follows the drain, a stop is over well within the 5 s that such a host leaves it. */
const DRAIN = 2000;
const PASSWORD = "CERATOPS_ADMIN_PASSWORD";

/** The text is not shown, since it can hold a password. */
function databaseUrl(text: string): string {
  if (/^postgres(?:ql)?:\/\//i.test(text)) return text;
  throw new Error("must be a URL that begins with postgres://");
}

function headerName(text: string): string {
  if (/^[\w-]+$/.test(text)) return text;
  throw new Error(`must be the name of a header, such as X-Forwarded-For, not ${JSON.stringify(text)}`);
}

const FLAGS = {
  "database-url": { value: "url", help: "The PostgreSQL database", variable: "DATABASE_URL", parse: databaseUrl },
  "port": {
    value: "port",
    help: `The one port, on every interface (${DEFAULT_PORT})`,
    variable: "PORT",
    parse: wholeNumber(0, 65_535),
  },
  "address-header": {
    value: "name",
    help: "The header in which the host's proxy gives each client's address",
    variable: "CERATOPS_ADDRESS_HEADER",
    parse: headerName,
  },
} satisfies Flags;

const HELP = [
  "Usage: deno task serve [flags]",
  "",
  "Runs a node of a cluster on one HTTP port, with SIP over WebSocket at /sip, and keeps nothing on disk.",
  "",
  ...flagLines(FLAGS),
  "",
  `Defaults are in (), and environment variables in []. ${PASSWORD} must give the password of the user admin.`,
].join("\n");

function refuse(problem: string): never {
  throw new CeratopsError("invalid", `Cannot run serve: ${problem}`);
}

function temporaryFolder(): string {
  try {
    return Deno.makeTempDirSync({ prefix: "ceratops-" });
  } catch (error) {
    return refuse(`it needs a temporary folder, which TMPDIR can name. ${messageOf(error)}`);
  }
}

export async function main(args: string[]): Promise<number> {
  const given = readFlags("serve", FLAGS, args, (name) => Deno.env.get(name));
  if (given === null) {
    console.log(HELP);
    return 0;
  }
  if (given["database-url"] === undefined) refuse("it keeps its state in PostgreSQL. Set DATABASE_URL");
  // A password that was made up would be printed into the host's logs.
  if (!Deno.env.get(PASSWORD)) refuse(`it needs a password for the user admin. Set ${PASSWORD}`);
  return await run({
    databaseUrl: given["database-url"],
    host: "0.0.0.0",
    port: given.port ?? DEFAULT_PORT,
    singlePort: { addressHeader: given["address-header"] },
    nodeId: "auto",
    clusterPort: null,
    // It is left for the host to discard, since it can hold call records.
    dataDir: temporaryFolder(),
    consoleToken: false,
    drainTimeout: DRAIN,
  });
}
