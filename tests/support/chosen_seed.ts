/** The seed in the environment's `SEED`, or null if there is none or it may not be read. */
export function chosenSeed(): number | null {
  const isReadable = Deno.permissions.querySync({ name: "env", variable: "SEED" }).state === "granted";
  const text = isReadable ? Deno.env.get("SEED") : undefined;
  return text ? Number(text) : null;
}
