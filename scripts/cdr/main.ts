import { returnToCaller } from "../caller_folder.ts";
import { standardOutput } from "../console/output.ts";
import { runCdr } from "./commands.ts";
import { Screen } from "./screen.ts";

/** Lists binary CDR files, or passes them through processors. */
export function main(args: string[]): Promise<number> {
  returnToCaller();
  return runCdr(args, new Screen(standardOutput()));
}
