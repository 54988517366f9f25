import type { AdaptorContext } from "../../../actors/definitions/adaptor.ts";
import type { StreamSettings } from "../config/stream_settings.ts";
import type { CdrHeader } from "../format/layout.ts";
import type { Reports } from "../reports.ts";
import type { Completer } from "./completer.ts";

/** What the writing and the recovery of a stream work with. */
export interface StreamParts {
  readonly context: AdaptorContext;
  readonly reports: Reports;
  readonly settings: StreamSettings;
  readonly completer: Completer;
  /** Of each binary file. */
  readonly header: CdrHeader;
}
