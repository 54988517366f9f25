import { cdrSchema } from "ceratops/cdr";
import { FileEncoder } from "../../../adaptors/cdr/format/file_encoder.ts";

const PROTO = `package bench;
message Call {
  required string call_id = 1;
  optional string caller = 2;
  optional string callee = 3;
  optional int64 started_at = 4;
  optional int64 answered_at = 5;
  optional int64 ended_at = 6;
  optional int32 status = 7;
}`;
const BATCH = 1000;

/** Writes a binary file of call records, no two alike, of at least this size. It returns their number. */
export async function writeCallFile(path: string, size: number): Promise<number> {
  const call = cdrSchema(PROTO).message("bench.Call");
  const encoder = new FileEncoder();
  encoder.header({ ra_name: "bench" });
  let count = 0;
  while (encoder.size < size) {
    const now = Date.now();
    for (let index = 0; index < BATCH; index++, count++) {
      const cdr = call.create({
        call_id: `${count.toString(16).padStart(16, "0")}@pbx.example.com`,
        caller: `sip:+6421${1_000_000 + count}@example.com`,
        callee: `sip:+6449${9_999_999 - count}@example.net`,
        started_at: now - 60_000 - index,
        answered_at: now - 55_000,
        ended_at: now,
        status: 200,
      });
      encoder.cdr(cdr, index === 0 ? { epochMillis: now, zoneOffsetMinutes: 0 } : undefined);
    }
    // It is awaited so that Ctrl-C is heard.
    await Deno.writeFile(path, encoder.take(), { append: true });
  }
  encoder.footer();
  await Deno.writeFile(path, encoder.take(), { append: true });
  return count;
}
