import type { AdaptorTimer } from "../definitions/adaptor.ts";
import { Timeout } from "../time/timer_wheel.ts";
import type { AdaptorHost } from "./adaptor_host.ts";

/** An adaptor's own timer, which fires no event. It cannot be started once its host is revoked. */
export class HostTimer extends Timeout implements AdaptorTimer {
  constructor(readonly host: AdaptorHost, private readonly callback: () => void) {
    super();
  }

  start(delay: number): void {
    if (!this.host.revoked) this.host.kernel.wheel.arm(this, delay);
  }

  stop(): void {
    this.host.kernel.wheel.cancel(this);
  }

  override expire(): void {
    this.callback();
  }
}
