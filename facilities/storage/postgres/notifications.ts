import { SystemClock } from "../../system_clock.ts";
import { Waits } from "../../cluster/waiting.ts";
import type { Address } from "./address.ts";
import type { Connection } from "./connection.ts";
import { Lane } from "./lane.ts";

/** Gets each payload, and null whenever listening has begun or begun again, since what came before that is lost. */
export type Listener = (payload: string | null) => void;

/** Milliseconds: between two checks of the connection, for an answer to one, and between two tries to connect. */
const TIMES = { check: 1000, deadline: 2000, retry: 150 };

/** LISTEN, on a connection of its own that is checked and replaced. */
export class Notifications {
  readonly #listeners = new Map<Listener, string>();
  readonly #lane: Lane;
  readonly #waits = new Waits(new SystemClock());
  /** Those that are listening on the present connection. */
  readonly #begun = new Set<Listener>();
  #connection: Connection | null = null;

  constructor(address: Address) {
    const onNotify = (channel: string, payload: string): void => {
      for (const [listener, its] of this.#listeners) if (its === channel) listener(payload);
    };
    this.#lane = new Lane(address, { name: "notifications", connections: 1, deadline: TIMES.deadline, onNotify });
    void this.#run();
  }

  listen(channel: string, listener: Listener): () => void {
    const own: Listener = (payload) => listener(payload);
    this.#listeners.set(own, channel);
    this.#waits.wake();
    return () => {
      this.#listeners.delete(own);
      this.#begun.delete(own);
    };
  }

  close(): Promise<void> {
    this.#waits.close();
    this.#listeners.clear();
    return this.#lane.close();
  }

  async #run(): Promise<void> {
    for (;;) {
      const fresh = await this.#check().catch(() => null);
      for (const listener of fresh ?? []) if (this.#listeners.has(listener)) queueMicrotask(() => listener(null));
      if (fresh === null) await this.#waits.pause(TIMES.retry);
      else if (this.#listeners.keys().every((each) => this.#begun.has(each))) await this.#waits.pause(TIMES.check);
    }
  }

  /** Returns those that have only now begun to listen. */
  async #check(): Promise<Listener[]> {
    const listeners = [...this.#listeners];
    const commands = listeners.map(([, channel]) => `listen "${channel.replaceAll('"', '""')}"`);
    const connection = await this.#lane.use(async (connection, due) => {
      await connection.run(commands.join(";") || "select", [], due);
      return connection;
    });
    if (connection !== this.#connection) {
      this.#connection = connection;
      this.#begun.clear();
      void connection.ended.then(() => this.#waits.wake());
    }
    const fresh = listeners.map(([listener]) => listener).filter((each) => !this.#begun.has(each));
    for (const listener of fresh) this.#begun.add(listener);
    return fresh;
  }
}
