import { sameData } from "../../actors/transactions/plain_data.ts";
import type { ManagementStore, RecordChange } from "../../facilities/storage/management_store.ts";
import { RecordTopic } from "../../facilities/storage/sharing/record_topic.ts";
import type { Role } from "../api/operation.ts";
import type { LdapSettings } from "./ldap/ldap_settings.ts";

export interface User {
  readonly name: string;
  readonly role: Role;
  /** Null for an `admin` that has only ever had the password of the environment. */
  readonly hash: string | null;
}

export interface Token {
  readonly id: string;
  readonly user: string;
  readonly label: string;
  readonly role: Role;
  /** SHA-256, which is enough for 256 random bits. */
  readonly hash: string;
  /** These two are in milliseconds since 1970. */
  readonly created: number;
  readonly expires: number | null;
}

/** Where logins come from, besides the node's own users. */
export interface LoginSources {
  readonly profileTable: string | null;
  readonly ldap: LdapSettings | null;
}

/** What makes a change conditional, and learns the version that it made. A `Call` is one. */
export interface Condition {
  tag: string | null;
  checkTag(current: string, what: string): void;
}

/** What one change sets. Null removes. */
export interface Changes {
  readonly users?: Iterable<readonly [string, User | null]>;
  readonly tokens?: Iterable<readonly [string, Token | null]>;
  readonly sources?: Partial<LoginSources>;
}

interface Settings {
  readonly version: number;
  readonly sources: LoginSources;
}

const KINDS = { users: "user", tokens: "token", settings: "security" } as const;
const SETTINGS_KEY = "settings";

/** The users, the tokens and the login sources. They are held in memory, and a change is stored before it is seen. */
export class Accounts {
  readonly users = new Map<string, User>();
  readonly tokens = new Map<string, Token>();
  /** Called with the name of each user that is removed, on whichever node. */
  onRemoved: (name: string) => void = () => {};
  private settings: Settings = { version: 0, sources: { profileTable: null, ldap: null } };
  readonly #topic: RecordTopic;

  private constructor(private readonly store: ManagementStore) {
    this.#topic = new RecordTopic(store, "accounts", { load: () => this.#load(), eager: true });
  }

  static async open(store: ManagementStore): Promise<Accounts> {
    const accounts = new Accounts(store);
    await accounts.#topic.refresh();
    return accounts;
  }

  get sources(): LoginSources {
    return this.settings.sources;
  }

  /** Any change makes a new one. */
  get tag(): string {
    return `accounts-${this.settings.version}`;
  }

  /**
   * Makes all the changes that `edit` gives, or none. Edits run in turn, so what
   * one checks holds when it is stored. One that another node overtakes runs again.
   */
  change(condition: Condition | null, edit: () => Changes | null): Promise<void> {
    return this.#topic.change(async (write) => {
      condition?.checkTag(this.tag, "a user, a token or a login source");
      const changes = edit();
      if (changes === null) return;
      const [users, tokens] = [[...changes.users ?? []], [...changes.tokens ?? []]];
      const settings = { version: this.settings.version + 1, sources: { ...this.sources, ...changes.sources } };
      await write([
        ...users.map((entry) => recordOf(KINDS.users, entry)),
        ...tokens.map((entry) => recordOf(KINDS.tokens, entry)),
        recordOf(KINDS.settings, [SETTINGS_KEY, settings]),
      ]);
      apply(this.users, users);
      apply(this.tokens, tokens);
      this.settings = settings;
      for (const [name, user] of users) if (user === null) this.onRemoved(name);
      if (condition !== null) condition.tag = this.tag;
    });
  }

  async #load(): Promise<void> {
    const { store } = this;
    const [users, tokens, settings] = await Promise.all([
      store.listRecords(KINDS.users),
      store.listRecords(KINDS.tokens),
      store.readRecord(KINDS.settings, SETTINGS_KEY) as Promise<Settings | null>,
    ]);
    const names = [...this.users.keys()];
    this.users.clear();
    this.tokens.clear();
    apply(this.users, users.map(({ key, value }) => [decodeURIComponent(key), value as User]));
    apply(this.tokens, tokens.map(({ key, value }) => [key, value as Token]));
    for (const name of names) if (!this.users.has(name)) this.onRemoved(name);
    if (settings === null) return;
    // What a directory has proved holds for as long as its settings are the same object.
    const ldap = sameData(settings.sources.ldap, this.sources.ldap) ? this.sources.ldap : settings.sources.ldap;
    this.settings = { ...settings, sources: { ...settings.sources, ldap } };
  }
}

function recordOf(kind: string, [name, value]: readonly [string, unknown]): RecordChange {
  return { op: "record", kind, key: encodeURIComponent(name), value };
}

function apply<T>(held: Map<string, T>, entries: readonly (readonly [string, T | null])[]): void {
  for (const [key, value] of entries) {
    if (value === null) held.delete(key);
    else held.set(key, value);
  }
}
