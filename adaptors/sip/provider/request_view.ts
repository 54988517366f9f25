import type { Invocation } from "../../../actors/definitions/adaptor.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import type { ForwardOptions, IncomingRequest, ResponseOptions, SipDialog } from "../api.ts";
import { Dialog } from "../dialogs/dialog.ts";
import { applyContent, checkedLine, payloadOf } from "../message/content.ts";
import type { SipRequest } from "../message/message.ts";
import type { SipAddress } from "../message/name_address.ts";
import { detached } from "../message/text.ts";
import { type SipUri, Uri } from "../message/uri.ts";
import { courseOf } from "../requests/course.ts";
import { Forwarding } from "../requests/forwarding.ts";
import type { Inbound } from "../requests/inbound.ts";
import { ProxiedCall } from "../requests/proxied_calls.ts";
import type { PasswordHashes } from "../security/digest.ts";
import type { Endpoint } from "../transport/network.ts";

/** A request as one handler has it. Each method checks its arguments at once, and acts at commit. */
export class RequestView implements IncomingRequest {
  constructor(readonly inbound: Inbound, private readonly invocation: Invocation) {}

  get id(): string {
    return this.inbound.id;
  }

  get message(): SipRequest {
    return this.inbound.message;
  }

  get method(): string {
    return this.inbound.method;
  }

  get target(): SipUri {
    return this.inbound.target;
  }

  get routes(): readonly SipAddress[] {
    return this.inbound.routes;
  }

  get local(): boolean {
    return this.inbound.local;
  }

  get followsRoute(): boolean {
    return this.inbound.followsRoute;
  }

  get source(): Endpoint {
    return this.inbound.source;
  }

  get trusted(): boolean {
    return this.inbound.trusted;
  }

  get needsCredentials(): boolean {
    return this.inbound.needsCredentials;
  }

  get looped(): boolean {
    return this.inbound.looped;
  }

  get fork(): string | null {
    return this.inbound.fork;
  }

  get answered(): boolean {
    return this.inbound.answered;
  }

  get cancelled(): boolean {
    return this.inbound.cancelled;
  }

  get identity(): string | null {
    const { proof } = this.inbound;
    return proof === null ? null : `${proof.username}@${proof.realm}`;
  }

  get dialog(): SipDialog | null {
    const dialog = this.#dialog;
    return dialog === null ? null : this.inbound.stack.views.dialog(dialog, this.invocation);
  }

  get #dialog(): Dialog | null {
    const { dialog, draft } = this.inbound;
    return dialog ?? (draft?.transaction === this.invocation.transaction ? draft.dialog : null);
  }

  get startsDialog(): boolean {
    return this.inbound.message.to.tag === null && this.inbound.stack.config.dialogMethods.has(this.method);
  }

  flowFor(contact: SipAddress): string {
    return this.inbound.flowFor(contact);
  }

  respond(status: number, options: ResponseOptions = {}): void {
    const { inbound } = this;
    if (!Number.isInteger(status) || status < 100 || status > 699) {
      throw new CeratopsError("invalid", `Cannot respond with ${status}: a status is a whole number from 100 to 699`);
    }
    const reason = options.reason === undefined ? undefined : checkedLine("the reason phrase", options.reason);
    const answer = { status, reason, payload: payloadOf(options) };
    if (status >= 200) this.#checkUnanswered(`respond with ${status} to`);
    // A 181 speaks for whoever the call is being passed to, so it makes no dialog of ours.
    const opens = status > 100 && status < 300 && status !== 181 && this.startsDialog;
    if (opens && this.#dialog === null && !inbound.answered) this.accept();
    const { fork = null, reliable = false } = options;
    this.invocation.onApply(() => {
      if (status > 100 && status !== 181) inbound.claimed = true;
      inbound.respond(answer, fork, reliable);
    });
    if (status >= 200) inbound.verdict = { transaction: this.invocation.transaction, status };
  }

  /** Another transaction's answer is a race that no handler can rule out. One of its own is a mistake. */
  #checkUnanswered(action: string): void {
    const { verdict } = this.inbound;
    if (verdict?.transaction !== this.invocation.transaction) return;
    throw new CeratopsError(
      "conflict",
      `Cannot ${action} this ${this.method}: this transaction has already answered it with ${verdict.status}, and a ` +
        "request has one final response. Return from the handler after the first",
    );
  }

  accept(): SipDialog {
    const { inbound, invocation } = this;
    let dialog = this.#dialog;
    if (dialog === null) {
      if (!this.startsDialog) {
        throw new CeratopsError("conflict", `Cannot accept this ${this.method}: it starts no dialog`);
      }
      const made = dialog = Dialog.answering(inbound);
      made.activity = inbound.stack.context.startActivity(made.state.id, made, { within: invocation });
      made.activity.setDiagnostic("callId", made.state.callId);
      inbound.draft = { transaction: invocation.transaction, dialog: made };
      invocation.onApply(() => {
        inbound.draft = null;
        made.openWith(inbound);
      });
    }
    if (dialog.activity !== null) invocation.contextOf(dialog.activity)?.attach();
    return inbound.stack.views.dialog(dialog, invocation);
  }

  forward(options: ForwardOptions = {}): string {
    const { inbound, invocation } = this;
    const { stack, message } = inbound;
    if (inbound.fork !== null) {
      throw new CeratopsError(
        "conflict",
        `Cannot forward this ${this.method}: it is for a dialog that ends here. Use dialog.send`,
      );
    }
    this.#checkUnanswered("forward");
    const steered = options.to !== undefined || options.route !== undefined || options.ringTimeout !== undefined;
    const course = steered ? courseOf({ ...options, to: options.to ?? inbound.target }) : null;
    const fields = inbound.fieldsToForward();
    const order = {
      course,
      fields,
      body: applyContent(fields, message.wireBody, options),
      recordRoute: options.recordRoute ?? true,
    };
    const branch = new Forwarding(stack, stack.newId(), inbound);
    if (inbound.transaction !== null) {
      branch.activity = stack.context.startActivity(branch.id, branch, { within: invocation });
      branch.activity.setDiagnostic("callId", message.callId);
      invocation.contextOf(branch.activity)!.attach();
    }
    invocation.onApply(() => branch.start(order));
    return branch.id;
  }

  follow(): boolean {
    const { inbound, invocation } = this;
    const { stack, message } = inbound;
    if (message.method !== "INVITE" || inbound.followed || inbound.earlierPass?.followed) return false;
    // RFC 3261 §12.2.2 lets a callee take up a dialog that it does not know, so a made-up To tag can begin a call.
    if (message.to.tag !== null && (inbound.trusted || inbound.fork !== null || stack.proxied.has(message))) {
      return false;
    }
    // Not left for the commit, where a response that was asked for earlier would come first.
    inbound.followed = true;
    invocation.onRollback(() => {
      inbound.followed = false;
      inbound.call = null;
    });
    if (inbound.answered || this.#dialog !== null || inbound.verdict?.transaction === invocation.transaction) {
      return true;
    }
    const call = inbound.call = new ProxiedCall(stack, detached(message.callId), detached(message.from.tag));
    call.activity = stack.context.startActivity(stack.newId(), call, { within: invocation });
    call.activity.setDiagnostic("callId", call.callId);
    invocation.contextOf(call.activity)!.attach();
    return true;
  }

  cancelBranches(): void {
    this.invocation.onApply(() => this.inbound.branches.cancel(""));
  }

  take(): void {
    this.invocation.onApply(() => this.inbound.claimed = true);
  }

  retarget(to: SipUri | string): void {
    const target = Uri.from(to);
    this.invocation.onApply(() => this.inbound.target = target);
  }

  authenticate(realm: string, hashesOf: (username: string) => PasswordHashes | null): string | null {
    const { inbound } = this;
    if (inbound.proof?.realm === realm) return inbound.proof.username;
    checkedLine("the realm", realm);
    // RFC 3261 §22.1: an ACK cannot be challenged.
    if (inbound.transaction === null) return null;
    const verdict = inbound.stack.authenticator.check(inbound.message, inbound.flow.address, realm, hashesOf);
    if ("username" in verdict) {
      inbound.proof = { realm, username: verdict.username };
      return verdict.username;
    }
    this.invocation.onApply(() => inbound.respond(verdict));
    inbound.verdict = { transaction: this.invocation.transaction, status: verdict.status };
    return null;
  }
}
