import type { AdaptorActivity, AdaptorSessions } from "../../../actors/definitions/adaptor.ts";
import { Dialog } from "../dialogs/dialog.ts";
import type { Stack } from "../stack.ts";
import type { DialogImage } from "./dialog_image.ts";
import { Journal } from "./journal.ts";
import { Restoration } from "./restoration.ts";
import { imageOf } from "./saving.ts";

/** Lets dialogs move with the sessions of replicated services. The adaptor's other activities end with their node. */
export class DialogSessions implements AdaptorSessions {
  readonly #restoring = new WeakMap<Dialog, Restoration>();

  constructor(private readonly stack: () => Stack) {}

  covers({ data }: AdaptorActivity): boolean {
    if (!(data instanceof Dialog)) return false;
    data.journal ??= new Journal(data);
    return true;
  }

  save({ data }: AdaptorActivity): DialogImage {
    return imageOf(data as Dialog);
  }

  restore(saved: unknown, { interrupted }: { readonly interrupted: boolean }): Dialog {
    const restoration = new Restoration(this.stack(), saved as DialogImage, interrupted);
    this.#restoring.set(restoration.dialog, restoration);
    return restoration.dialog;
  }

  resume(activity: AdaptorActivity): void {
    const restoration = this.#restoring.get(activity.data as Dialog)!;
    this.#restoring.delete(restoration.dialog);
    restoration.resume(activity);
  }

  canMove({ data }: AdaptorActivity): boolean {
    const { state, requests, answers, owedAcks, journal } = data as Dialog;
    return state.established && requests.size === 0 && !answers.busy && journal!.replies.size === 0 &&
      owedAcks.every(({ owed }) => owed === null);
  }

  release({ data }: AdaptorActivity): void {
    const dialog = data as Dialog;
    const { stack, state, answers } = dialog;
    dialog.timer.stop();
    answers.release();
    for (const request of dialog.requests) request.release();
    dialog.requests.clear();
    dialog.journal!.replies.clear();
    if (state.role === "callee" && state.session === "confirmed") {
      stack.proxied.ended(state.callId, state.forks[0].remoteTag, state.forks[0].localTag, "lost");
    }
    if (state.role === "callee") stack.taps.left(state.callId);
    state.session = "ended";
    dialog.forget();
  }
}
