import { join } from "node:path";
import { runCdr } from "../../../scripts/cdr/commands.ts";
import { Screen } from "../../../scripts/cdr/screen.ts";
import { tempDir } from "../../support/temp_dir.ts";

/** A folder of files, and `cdr` run in this process. An argument that names one of the files stands for its path. */
export function folderOf(files: Record<string, Uint8Array | string>) {
  const folder = tempDir();
  for (const [name, content] of Object.entries(files)) {
    Deno.writeFileSync(
      join(folder.path, name),
      typeof content === "string" ? new TextEncoder().encode(content) : content,
    );
  }
  async function cdr(args: string | string[], { terminal = false, now = (): number => 0 } = {}) {
    const words = (typeof args === "string" ? args.split(" ") : args)
      .map((word) => Object.hasOwn(files, word) ? join(folder.path, word) : word);
    let [stdout, stderr] = ["", ""];
    const output = {
      write: (text: string | Uint8Array) => (stdout += text, Promise.resolve(true)),
      remark: (text: string) => void (stderr += text),
      writesToTerminal: terminal,
      remarksToTerminal: terminal,
    };
    const code = await runCdr(words, new Screen(output, now)).catch((error) => (stderr += error.message, 1));
    const [out, err] = [stdout, stderr].map((text) => text.replaceAll(`${folder.path}/`, ""));
    return { code, stdout: out, stderr: err };
  }
  return { ...folder, cdr };
}
