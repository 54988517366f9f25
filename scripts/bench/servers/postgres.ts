import { join, resolve } from "node:path";
import postgres from "postgres";
import { CeratopsError } from "../../../actors/errors.ts";
import { freePort, LOOPBACK } from "../free_ports.ts";
import { copyData, giveToServer, installedPostgres, PASSWORD, serverUser, SUPERUSER } from "./postgres_files.ts";
import { ServerHome } from "./server_home.ts";

export interface PostgresOptions {
  /** Whether a commit waits for the disk, as a benchmark needs. Without it, data still outlives a crash of the server. */
  fsync?: boolean;
  /** An address to listen on besides loopback. URLs then name this one. */
  address?: string;
  /** A network namespace to run in: a name from `ip netns add`, or a path. It needs root. */
  namespace?: string;
  /** More settings, by their names in postgresql.conf. */
  settings?: Record<string, string | number>;
}

export interface StandbyOptions extends PostgresOptions {
  /** Whether the primary's commits wait until this standby shows them. They then hang while it is away. */
  synchronous?: boolean;
}

/** As `pg_ctl` has them: wait for the clients to leave, end their sessions, or crash. */
const STOP_SIGNALS = { smart: "SIGTERM", fast: "SIGINT", immediate: "SIGQUIT" } as const;

export type StopMode = keyof typeof STOP_SIGNALS;

/** What a base backup leaves out. The standby streams the log that it needs. */
const NOT_BACKED_UP = /\/(postmaster\.(pid|opts)|postgresql\.auto\.conf|pg_(wal|replslot|dynshmem)\/[^/]+)$/;

/** A real server on a free port: `await using server = await startPostgres();` */
export function startPostgres(options: PostgresOptions = {}): Promise<Postgres> {
  return Postgres.launch(options, async (data) => copyData((await installedPostgres()).template, data));
}

/** A PostgreSQL server. It is managed, and its standbys stream, through a Unix socket, which no partition cuts. */
export class Postgres implements AsyncDisposable {
  readonly host: string;
  /** It stays the same through restarts. */
  readonly port: number = freePort();
  readonly #home = new ServerHome("PostgreSQL", "QUIT");
  readonly #data = join(this.#home.path, "data");

  private constructor(private readonly options: PostgresOptions) {
    this.host = options.address ?? LOOPBACK;
  }

  /** Starts a server on the data directory that `fill` makes. */
  static async launch(options: PostgresOptions, fill: (data: string) => Promise<void>): Promise<Postgres> {
    await using failing = new AsyncDisposableStack();
    const server = failing.use(new Postgres(options));
    giveToServer(server.folder);
    await fill(server.#data);
    await server.start();
    failing.move();
    return server;
  }

  /** Where its data and its Unix socket are. */
  get folder(): string {
    return this.#home.path;
  }

  /** The id of its first process, or null while it is stopped. */
  get pid(): number | null {
    return this.#home.server?.pid ?? null;
  }

  /** Makes an empty database, and returns its URL. */
  async newDatabase(): Promise<string> {
    const name = `test_${crypto.randomUUID().slice(0, 8)}`;
    await this.#manage((sql) => sql`create database ${sql(name)}`);
    return this.#url(name);
  }

  /** The URL of another server's database on this one, which has it as a standby. */
  urlOf(database: string): string {
    return this.#url(nameIn(database));
  }

  /** Starts it again after `stop`, and resolves once it takes connections. */
  async start(): Promise<void> {
    const { program } = await installedPostgres();
    const settings = Object.entries(this.#settings()).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
    const command = [program, "-D", this.#data, ...settings];
    const [{ namespace }, user, env] = [this.options, serverUser(), { LC_ALL: "C" }];
    const becomeUser = user === undefined ? [] : [`--setuid=${user.uid}`, `--setgid=${user.gid}`];
    const server = namespace === undefined
      ? this.#home.run(command, env, user)
      : this.#home.run(["nsenter", `--net=${resolve("/run/netns", namespace)}`, ...becomeUser, ...command], env);
    await server.ready(() => /database system is ready to accept/.test(server.stderr));
    // With one address of several, PostgreSQL only warns.
    const unbound = /could not (bind|translate host name) .*/.exec(server.stderr);
    if (unbound !== null) throw new CeratopsError("conflict", `PostgreSQL ${unbound[0]}`);
  }

  stop(mode: StopMode = "fast"): Promise<void> {
    return this.#home.stop(STOP_SIGNALS[mode]);
  }

  async restart(mode: StopMode = "fast"): Promise<void> {
    await this.stop(mode);
    await this.start();
  }

  /** Ends every client's session, or those on the database of this URL. Once they are gone, it returns their number. */
  killBackends(database?: string): Promise<number> {
    const name = database === undefined ? null : nameIn(database);
    return this.#manage(async (sql) => {
      const sessions = await sql`
        select pid, pg_terminate_backend(pid) from pg_stat_activity
        where backend_type = 'client backend' and client_addr is not null and datname = coalesce(${name}, datname)`;
      for (const { pid } of sessions) await sql`select pg_terminate_backend(${pid}, 10000)`;
      return sessions.length;
    });
  }

  /** Starts a read-only copy that streams from this server. The caller disposes of it. */
  async startStandby(options: StandbyOptions = {}): Promise<Postgres> {
    const name = `standby_${crypto.randomUUID().slice(0, 8)}`;
    const primary_conninfo = `host=${this.folder} port=${this.port} user=${SUPERUSER} application_name=${name}`;
    const settings = { ...this.options.settings, ...options.settings, primary_conninfo };
    await using failing = new AsyncDisposableStack();
    const standby = await Postgres.launch(
      { fsync: this.options.fsync, ...options, settings },
      (to) => this.#backUp(to),
    );
    failing.use(standby);
    await this.#manage(async (sql) => {
      if (options.synchronous) {
        await sql.unsafe(`alter system set synchronous_standby_names = '${name}'`);
        await sql`select pg_reload_conf()`;
      }
      await standby.#home.server!.ready(async () => {
        const streams = await sql`
          select from pg_stat_replication where application_name = ${name} and state = 'streaming'
          and sync_state = ${options.synchronous ? "sync" : "async"}`;
        return streams.length === 1;
      });
    });
    failing.move();
    return standby;
  }

  /** Makes a standby a primary, and resolves once it takes writes. */
  async promote(): Promise<void> {
    const [{ promoted }] = await this.#manage((sql) => sql`select pg_promote() as promoted`);
    if (!promoted) throw new CeratopsError("conflict", "PostgreSQL was not promoted within a minute");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#home[Symbol.asyncDispose]();
  }

  #url(name: string): string {
    const host = this.host.includes(":") ? `[${this.host}]` : this.host;
    return `postgres://${SUPERUSER}:${PASSWORD}@${host}:${this.port}/${name}`;
  }

  #settings(): Record<string, string | number> {
    const { address, fsync = false, settings } = this.options;
    return {
      port: this.port,
      listen_addresses: [...new Set([LOOPBACK, address ?? LOOPBACK])].join(),
      unix_socket_directories: this.folder,
      fsync: fsync ? "on" : "off",
      // In files of the data directory, which go with it.
      dynamic_shared_memory_type: "mmap",
      // These two matter only once it has a standby.
      wal_keep_size: "256MB",
      synchronous_commit: "remote_apply",
      ...settings,
    };
  }

  #backUp(to: string): Promise<void> {
    return this.#manage(async (sql) => {
      await sql`select pg_backup_start('standby', fast => true)`;
      copyData(this.#data, to, (path) => NOT_BACKED_UP.test(path));
      const [{ labelfile }] = await sql`select labelfile from pg_backup_stop(wait_for_archive => false)`;
      for (const [name, text] of [["backup_label", labelfile], ["standby.signal", ""]]) {
        Deno.writeTextFileSync(join(to, name), text);
        giveToServer(join(to, name));
      }
    });
  }

  async #manage<T>(work: (sql: postgres.Sql) => PromiseLike<T>): Promise<T> {
    const { folder: host, port } = this;
    const sql = postgres({ host, port, user: SUPERUSER, database: "postgres", ssl: false, max: 1, onnotice() {} });
    try {
      return await work(sql);
    } finally {
      await sql.end();
    }
  }
}

function nameIn(url: string): string {
  return new URL(url).pathname.slice(1);
}
