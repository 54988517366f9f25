import type { Database, Lane } from "../../storage/postgres/database.ts";
import type { Applicant, Member, MembershipStore, Roster } from "./membership_store.ts";

/** Milliseconds, or half the lease if that is more. After that, a new connection may find a new primary. */
const DEADLINE = 1500;

const MIGRATIONS = [
  `create table members (
     epoch bigint primary key,
     id bigint not null unique,
     address text,
     quorum boolean not null,
     lease double precision not null,
     beat bigint not null default 0
   ) with (fillfactor = 20);
   create table epochs (only_row boolean primary key default true check (only_row), newest bigint not null);
   insert into epochs (newest) values (0)`,
];

/** A sequence would not do: it shows an epoch before its member can be seen, who would then be taken for dead. */
const JOIN = `
  with next as (update epochs set newest = newest + 1 where not exists (select from members where id = $1) returning *)
  insert into members (epoch, id, address, quorum, lease) select newest, $1, $2, $3, $4 from next
  on conflict (id) do nothing returning epoch::float8`;

const rosterOf = (members: string): string =>
  `select newest::float8, (select coalesce(json_agg(m order by id), '[]') from (${members}) m) as members from epochs`;

const READ = rosterOf("select * from members");

/** The member's own row comes from the update. The snapshot would still show one that was expelled meanwhile. */
const RENEW = `
  with renewed as (update members set beat = beat + 1 where epoch = $1 returning *)
  ${rosterOf("select * from members where epoch <> $1 union all select * from renewed")}`;

/** It always writes, so that a second try waits for a synchronous standby as the first did. */
const REMOVE = `
  with removed as (delete from members where epoch = $1 and beat = coalesce($2, beat))
  update epochs set newest = newest`;

/** A cluster's members, on a connection that nothing else uses. */
export class PostgresMembershipStore implements MembershipStore {
  #deadline = DEADLINE;
  #lane: Lane;

  private constructor(private readonly database: Database) {
    this.#lane = database.lane("membership", { deadline: DEADLINE });
  }

  /** It lasts until the database is closed. */
  static async open(database: Database): Promise<PostgresMembershipStore> {
    await database.migrate("membership", MIGRATIONS);
    return new PostgresMembershipStore(database);
  }

  async join({ id, address, quorum, lease }: Applicant): Promise<Member | null> {
    if (lease / 2 > this.#deadline) {
      const former = this.#lane;
      this.#deadline = Math.ceil(lease / 2);
      this.#lane = this.database.lane("membership", { deadline: this.#deadline });
      await former.close();
    }
    const [row] = await this.#lane.query<{ epoch: number }>(JOIN, [id, address, quorum, lease]);
    return row === undefined ? null : { id, address, quorum, lease, epoch: row.epoch, beat: 0 };
  }

  async read(): Promise<Roster> {
    return (await this.#lane.query<Roster>(READ))[0];
  }

  async renew(epoch: number): Promise<Roster> {
    return (await this.#lane.query<Roster>(RENEW, [epoch]))[0];
  }

  async remove(epoch: number, beat?: number): Promise<void> {
    await this.#lane.query(REMOVE, [epoch, beat ?? null]);
  }
}
