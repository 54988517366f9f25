import type { AdaptorTimer, Outlet } from "../../../actors/definitions/adaptor.ts";
import type { ResponseMessage } from "../message/message.ts";
import type { Stack } from "../stack.ts";
import type { Flow } from "../transport/network.ts";
import {
  durationOf,
  type Effect,
  type Input,
  type Machine,
  repeats,
  type State,
  step,
  type TimerName,
} from "./machines.ts";

/** Runs a machine: keeps its state and its two timers, and leaves the messages to a subclass. */
export abstract class Transaction {
  state: State = "initial";
  /** What its messages wait for, if it works for a replicated session. */
  outlet: Outlet | null = null;
  /** What `resend` sends. */
  protected lastSent: string | null = null;
  /** Its messages that wait in the outlet. */
  #waiting = 0;
  #repeat: AdaptorTimer | null = null;
  #repeatName: TimerName = "A";
  #interval = 0;
  #expiry: AdaptorTimer | null = null;
  #expiryName: TimerName = "B";

  constructor(
    protected readonly stack: Stack,
    readonly key: string,
    private readonly machine: Machine,
    public flow: Flow,
  ) {}

  protected abstract perform(effect: Effect, response: ResponseMessage | null): void;
  protected abstract terminated(): void;

  /** Returns whether the state had a use for the input. */
  protected input(input: Input, response: ResponseMessage | null = null): boolean {
    const next = step(this.machine, this.state, input);
    if (next === undefined) return false;
    this.state = next[0];
    if (this.state === "terminated") this.terminate();
    for (let i = 1; i < next.length; i++) {
      const effect = next[i] as Effect;
      if (effect.length === 1) this.#startTimer(effect as TimerName);
      else if (effect === "stopRepeat") this.#stopRepeat();
      else if (effect === "stopExpiry") this.#expiry?.stop();
      else this.perform(effect, response);
    }
    return true;
  }

  /** A repeat is dropped if the message has yet to leave, or if the state that called for it is over by its turn. */
  protected transmit(wire: string, repeats: boolean): void {
    const { stack, outlet, flow, state } = this;
    if (outlet === null) return stack.transmit(flow, wire, null);
    if (repeats && this.#waiting > 0) return;
    this.#waiting++;
    outlet.send(() => {
      this.#waiting--;
      if (!repeats || this.state === state) stack.transmit(flow, wire, null);
    });
  }

  /** Ends it at once, whatever its state. */
  terminate(): void {
    this.state = "terminated";
    this.#stopRepeat();
    this.#expiry?.stop();
    this.terminated();
  }

  #stopRepeat(): void {
    this.#repeat?.stop();
    this.#repeat = null;
  }

  #startTimer(name: TimerName): void {
    const { context, config } = this.stack;
    const duration = durationOf(name, config, this.flow.transport !== "udp", this.state, this.#interval);
    if (duration === null) return;
    if (repeats(name)) {
      this.#repeatName = name;
      (this.#repeat ??= context.createTimer(() => this.input(this.#repeatName))).start(this.#interval = duration);
    } else {
      this.#expiryName = name;
      (this.#expiry ??= context.createTimer(() => this.input(this.#expiryName))).start(duration);
    }
  }
}
