import { setTimeout } from "node:timers/promises";
import { writeAll } from "../../facilities/logging/write_all.ts";

/** Milliseconds that a line gets to be written. */
const PATIENCE = 100;

/** Prints a line off this thread. A pipe that nobody reads, or that has closed, holds up neither calls nor a stop. */
export async function say(text: string, to: typeof Deno.stdout = Deno.stdout): Promise<void> {
  const written = writeAll(to, new TextEncoder().encode(`${text}\n`)).catch(() => {});
  await Promise.race([written, setTimeout(PATIENCE)]);
}
