import { failureOf, type Outcome } from "../../../storage/sqlite/messages.ts";
import { SessionFile } from "./session_file.ts";

/** A call of one method. Each gets one `Outcome`, in order. */
export interface Call {
  readonly path: string;
  readonly method: keyof SessionFile;
  readonly values: readonly unknown[];
}

/** A worker's global scope, whose own types cannot be loaded beside those of the main thread. */
const scope = globalThis as unknown as {
  onmessage(event: MessageEvent<Call>): void;
  postMessage(outcome: Outcome): void;
};

let file: SessionFile | undefined;

scope.onmessage = ({ data: { path, method, values } }): void => {
  try {
    // A file that cannot be opened is tried again at each call, since the disk may have been seen to.
    if (method !== "close") file ??= new SessionFile(path);
    scope.postMessage({ value: file && Reflect.apply(file[method], file, values) });
  } catch (error) {
    scope.postMessage({ failure: failureOf(error) });
  }
};
