import type { Invocation } from "../../../actors/definitions/adaptor.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import type { IncomingRequest, IncomingResponse, SipDialog } from "../api.ts";
import { applyContent, type Content } from "../message/content.ts";
import type { SipResponse } from "../message/message.ts";
import type { Reply } from "../requests/reply.ts";

/** A response as one handler has it. */
export class ResponseView implements IncomingResponse {
  constructor(private readonly reply: Reply, private readonly invocation: Invocation) {}

  get message(): SipResponse {
    return this.reply.message;
  }

  get status(): number {
    return this.reply.message.status;
  }

  get method(): string {
    return this.reply.message.method;
  }

  get requestId(): string {
    return this.reply.branch.id;
  }

  get local(): boolean {
    return this.reply.local;
  }

  get fork(): string | null {
    return this.reply.fork;
  }

  get cause(): IncomingRequest | null {
    const { cause, stack } = this.reply;
    return cause === null ? null : stack.views.request(cause, this.invocation);
  }

  get dialog(): SipDialog | null {
    const { dialog, stack } = this.reply;
    return dialog === null ? null : stack.views.dialog(dialog, this.invocation);
  }

  relay(changes?: Content): void {
    const { reply } = this;
    if (reply.cause === null) {
      throw new CeratopsError("conflict", "Cannot relay the response: its request was sent with no cause");
    }
    let { message } = reply;
    if (changes !== undefined) {
      const fields = message.fields.copy();
      message = message.withFields(fields, applyContent(fields, message.wireBody, changes));
    }
    this.invocation.onApply(() => {
      if (reply.fate === "relayed") return;
      reply.fate = "relayed";
      reply.branch.pass(reply, message);
    });
    const { status } = message;
    if (status >= 200) reply.cause.verdict = { transaction: this.invocation.transaction, status };
  }

  drop(): void {
    const { reply } = this;
    this.invocation.onApply(() => {
      if (reply.fate === "open") reply.fate = "dropped";
    });
  }
}
