import type { Database, Lane } from "../../storage/postgres/database.ts";
import { Outbox } from "./outbox.ts";
import type { Letter } from "./peer_link.ts";

/** Milliseconds between two looks for letters, in case a notification was lost. */
const POLL = 1000;
/** Looks after which the letters that nobody has collected in a minute are thrown away. */
const LOOKS_BETWEEN_SWEEPS = 60;
const CHANNEL = "ceratops_letters";

// Letters may be lost, so they need no log. A JSON array keeps a batch to one parameter.
const MIGRATIONS = [`
  create unlogged table letters (
    recipient bigint not null,
    number bigint generated always as identity,
    posted timestamptz not null default now(),
    text text not null,
    primary key (recipient, number)
  )`];
const POST = `
  with posted as (
    insert into letters (recipient, text)
    select (letter ->> 0)::bigint, letter ->> 1 from json_array_elements($1::text::json) as letter returning recipient
  )
  select pg_notify('${CHANNEL}', recipient::text) from posted group by recipient`;
const COLLECT = `
  with collected as (delete from letters where recipient = $1::bigint returning number, text)
  select text from collected order by number`;
const SWEEP = "delete from letters where posted < now() - interval '1 minute'";

/** Carries letters through the database, between nodes that cannot reach each other. */
export class DatabaseRelay {
  readonly outbox: Outbox<Letter>;
  readonly #lane: Lane;
  readonly #undo = new DisposableStack();

  private constructor(private readonly database: Database) {
    const lane = this.#lane = database.lane("letters", { deadline: 2000, settings: { synchronous_commit: "off" } });
    this.outbox = new Outbox(async (batch) => {
      await lane.query(POST, [JSON.stringify(batch.map(({ to, text }) => [to.epoch, text]))]).catch(() => {});
    });
  }

  static async open(database: Database): Promise<DatabaseRelay> {
    await database.migrate("letters", MIGRATIONS);
    return new DatabaseRelay(database);
  }

  /** Gives the receiver the letters for an epoch, until it is closed. */
  collect(epoch: number, receiver: (text: string) => void): void {
    let state: "idle" | "busy" | "again" = "idle";
    let looks = 0;
    const look = async (): Promise<void> => {
      if (state !== "idle") return void (state = "again");
      do {
        state = "busy";
        const letters = await this.#lane.query<{ text: string }>(COLLECT, [String(epoch)]).catch(() => []);
        if (!this.#undo.disposed) { for (const { text } of letters) receiver(text); }
      } while (state !== "busy" && !this.#undo.disposed);
      state = "idle";
    };
    const poll = setInterval(() => {
      void look();
      if (++looks % LOOKS_BETWEEN_SWEEPS === 0) this.#lane.query(SWEEP).catch(() => {});
    }, POLL);
    this.#undo.defer(() => clearInterval(poll));
    this.#undo.defer(this.database.listen(CHANNEL, (to) => void ((to === null || Number(to) === epoch) && look())));
  }

  close(): Promise<void> {
    this.#undo.dispose();
    return this.#lane.close();
  }
}
