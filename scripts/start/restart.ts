/** Set for every run of a node but the first, so that it leaves out the options that hold for one start only. */
export const RESTARTED = "CERATOPS_RESTARTED";

/** The arguments with which Deno runs this command again. Only Linux tells which flags Deno itself was given. */
export function denoArguments(): string[] {
  if (Deno.build.os === "linux") return Deno.readTextFileSync("/proc/self/cmdline").split("\0").slice(1, -1);
  return ["run", "-A", Deno.mainModule, ...Deno.args];
}

/**
 * Replaces this process with a fresh run of its own command line. The process id stays, so whatever supervises the node
 * sees no exit, and nothing of the old run's memory, modules or timers is left. It returns only if that cannot be done.
 */
export function replaceProcess(): void {
  if (Deno.build.os !== "linux") return;
  try {
    Deno.env.set(RESTARTED, "1");
    // Only the kernel knows the flags that Deno itself was given. Each word ends in a zero byte.
    const words = Deno.readFileSync("/proc/self/cmdline");
    const base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(words));
    const starts = [...words.keys()].filter((index) => index === 0 || words[index - 1] === 0);
    const argv = BigUint64Array.from([...starts.map((start) => base + BigInt(start)), 0n]);
    const libc = Deno.dlopen("libc.so.6", { execv: { parameters: ["buffer", "buffer"], result: "i32" } });
    libc.symbols.execv(new TextEncoder().encode(`${Deno.execPath()}\0`), argv);
    libc.close();
    // The pointers in `argv` do not keep the words alive, and this does.
    words.fill(0);
  } catch {
    // There is no such C library, or no permission to call it.
  }
}
