import { CeratopsError } from "../../actors/errors.ts";

/** All traffic stays here. */
export const LOOPBACK = "127.0.0.1";

/** Below the range that the system gives to outgoing sockets, so that none takes a port between its test and its use. */
const FIRST = 10_000;
const BLOCKS = 440;
const BLOCK_SIZE = 50;

/** Whoever listens on the first port of a block owns the rest, until its process or its test file ends. */
const claims: Deno.Listener[] = [];
const unused: number[] = [];

/** A loopback port that is free for TCP and UDP. No other caller is given it, even in another process, while this lives. */
export function freePort(): number {
  while (true) {
    if (unused.length === 0) claimBlock();
    const port = unused.shift()!;
    const isFree = unlessInUse(() => {
      Deno.listen({ hostname: LOOPBACK, port }).close();
      Deno.listenDatagram({ hostname: LOOPBACK, port, transport: "udp" }).close();
    });
    if (isFree) return port;
  }
}

function claimBlock(): void {
  const offset = Math.floor(Math.random() * BLOCKS);
  for (let tries = 0; tries < BLOCKS; tries++) {
    const first = FIRST + (offset + tries) % BLOCKS * BLOCK_SIZE;
    if (!unlessInUse(() => claims.push(Deno.listen({ hostname: LOOPBACK, port: first })))) continue;
    for (let port = first + 1; port < first + BLOCK_SIZE; port++) unused.push(port);
    return;
  }
  throw new CeratopsError("conflict", `there is no free port on ${LOOPBACK}`);
}

function unlessInUse(bind: () => void): boolean {
  try {
    bind();
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.AddrInUse) return false;
    throw error;
  }
}
