import { ApiError } from "../api/api_error.ts";
import type { Call, Principal } from "../api/call.ts";
import type { Attempt, Gate } from "../api/routes.ts";
import type { ManagedNode } from "../managed_node.ts";
import type { NodeOptions } from "../node_options.ts";
import { Accounts, type User } from "./accounts.ts";
import { callerAt } from "./addresses.ts";
import { eventOfAttempt, eventOfLogin, eventOfStart } from "./audit/audit_event.ts";
import { AuditLog } from "./audit/audit_log.ts";
import { challengeFor, type Credentials, credentialsOf } from "./credentials.ts";
import { LdapLogins } from "./ldap/ldap_logins.ts";
import { randomPassword } from "./password_hash.ts";
import { Passwords } from "./passwords.ts";
import { ProfileLogins } from "./profile_logins.ts";
import { Throttle } from "./throttle.ts";
import { Tokens } from "./tokens.ts";
import { Turns } from "./turns.ts";
import { ADMIN, Users } from "./users.ts";

/** Who may use a node's management API, and the record of what they did. */
export class Security implements Gate {
  readonly users: Users;
  readonly tokens: Tokens;
  readonly profiles: ProfileLogins;
  readonly ldap: LdapLogins;
  readonly #throttle: Throttle;
  readonly #passwords: Passwords;
  /** Made while the node starts, and stored only once it has. */
  #first: Promise<{ password: string; hash: string }> | null = null;

  private constructor(
    private readonly node: ManagedNode,
    readonly accounts: Accounts,
    readonly auditLog: AuditLog,
    adminPassword: string | undefined,
  ) {
    // One hash at a time, so that logins never take more than one core from the calls.
    const hashing = new Turns(1);
    this.users = new Users(accounts, hashing, adminPassword);
    this.tokens = new Tokens(accounts, this.users, node.clock);
    accounts.onRemoved = (name) => name === ADMIN && this.tokens.revokeConsole();
    this.profiles = new ProfileLogins(accounts, node.platform.profiles, hashing);
    this.ldap = new LdapLogins(accounts, node.clock, node.trace.child("ldap"));
    this.#throttle = new Throttle(node.clock);
    this.#passwords = new Passwords(accounts, this, this.#throttle);
  }

  /** Loads the accounts. The node need not have started. */
  static async open(node: ManagedNode, { adminPassword }: Pick<NodeOptions, "adminPassword">): Promise<Security> {
    const [accounts, auditLog] = await Promise.all([Accounts.open(node.store), AuditLog.open(node)]);
    const security = new Security(node, accounts, auditLog, adminPassword);
    if (security.users.isOverridden(ADMIN)) {
      await security.#setAdmin(
        "CERATOPS_ADMIN_PASSWORD",
        (admin) => admin?.role === "admin" ? null : { hash: admin?.hash ?? null },
      );
    } else if (security.#lacksPassword()) security.#first = randomPassword();
    return security;
  }

  get security(): Security {
    return this;
  }

  /**
   * If `admin` has no password, this stores the hash of a random one, and gives the password. Nothing else ever can, so
   * call it as the last step of a start. Of several nodes that start at once, one gets it.
   */
  async firstPassword(): Promise<string | null> {
    const first = await this.#first;
    if (first === null) return null;
    this.#first = null;
    return await this.#setAdmin("a random password", () => this.#lacksPassword() ? first : null)
      ? first.password
      : null;
  }

  async authenticate(request: Request, address: string): Promise<Principal> {
    const credentials = credentialsOf(request);
    const refusal = (message: string): ApiError =>
      new ApiError("unauthenticated", message, { headers: challengeFor(request) });
    if (credentials === null) throw refusal("This needs a login. Give a user name and its password, or a token");
    try {
      const user = await this.#principalOf(credentials, callerAt(address));
      if (user !== null) return user;
      throw refusal(
        credentials.kind === "token"
          ? "The token is wrong, has expired or was revoked"
          : "The user name or the password is wrong",
      );
    } catch (error) {
      if (error instanceof ApiError) await this.auditLog.record(eventOfLogin(credentials, address, error));
      throw error;
    }
  }

  audit(attempt: Attempt): Promise<void> {
    return this.auditLog.record(eventOfAttempt(attempt));
  }

  /** Asks for the current password even of a caller who is logged in, so that a token cannot take over its user. */
  async changeOwnPassword(call: Call, current: string, password: string): Promise<void> {
    const { name } = call.user;
    const action = `Cannot change the password of ${name}`;
    if (!this.accounts.users.has(name)) {
      throw new ApiError("conflict", `${action}: it is not one of the node's own users. Change it where it is kept`);
    }
    const proof = await this.#passwords.prove({ name, password: current, caller: callerAt(call.address) });
    if (proof === null) throw new ApiError("invalid", `${action}: the current one is wrong`, { field: "current" });
    await this.users.setPassword(call, name, password, proof);
  }

  /** Call it before the store closes. */
  async close(): Promise<void> {
    this.tokens.revokeConsole();
    await this.#first;
    await this.auditLog.close();
  }

  async #principalOf(credentials: Credentials, caller: string): Promise<Principal | null> {
    if (credentials.kind === "password") return await this.#passwords.principalOf({ ...credentials, caller });
    // No token can be guessed, so a good one gets in even from an address that is throttled.
    const user = this.tokens.principalOf(credentials.token);
    if (user !== null) return user;
    this.#throttle.check(caller, "");
    this.#throttle.charge(caller, "");
    return null;
  }

  #lacksPassword(): boolean {
    const { users } = this.accounts;
    return users.size === 0 || users.get(ADMIN)?.hash === null;
  }

  /** Makes `admin` an admin with the hash that `decide` gives, and resolves to whether it gave one. */
  async #setAdmin(by: string, decide: (admin: User | undefined) => Pick<User, "hash"> | null): Promise<boolean> {
    let made = false;
    await this.accounts.change(null, () => {
      const decided = decide(this.accounts.users.get(ADMIN));
      made = decided !== null;
      return decided && { users: [[ADMIN, { name: ADMIN, role: "admin", hash: decided.hash }]] };
    });
    if (!made) return false;
    // A failure is in the node's log. It must not cost the one chance to show the password.
    await this.auditLog.record(eventOfStart(`Made ${ADMIN} an admin of node ${this.node.id}, with ${by}`))
      .catch(() => {});
    return true;
  }
}
