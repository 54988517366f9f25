// All the nodes of a cluster must keep their sessions in one store. Each member records which one it has.

import { CeratopsError } from "../../actors/errors.ts";
import type { Clock } from "../../actors/time/clock.ts";
import { isAlive } from "../../facilities/cluster/membership/joining.ts";
import type { MembershipStore } from "../../facilities/cluster/membership/membership_store.ts";
import type { ManagementStore } from "../../facilities/storage/management_store.ts";

/** The key of each record is a member's epoch. */
const KIND = "session-store";

/** One node's side of the agreement. `name` says which store it has, and holds no secret. */
export class StoreAgreement {
  constructor(
    private readonly store: ManagementStore,
    private readonly roster: MembershipStore,
    private readonly clock: Clock,
    private readonly name: string,
  ) {}

  /** Refuses if a live member has another store. It changes nothing, and returns the keys of former members. */
  async check(): Promise<string[]> {
    const records = await this.store.listRecords(KIND);
    const { members } = await this.roster.read();
    const memberOf = (key: string) => members.find(({ epoch }) => String(epoch) === key);
    await Promise.all(records.map(async ({ key, value }) => {
      const member = memberOf(key);
      if (member === undefined || value === this.name || !await isAlive(this.roster, this.clock, member)) return;
      throw new CeratopsError(
        "conflict",
        `Cannot join the cluster: node ${member.id} keeps its sessions in ${value}, and this node in ${this.name}. ` +
          "Give every node the same --session-store",
      );
    }));
    return records.map(({ key }) => key).filter((key) => memberOf(key) === undefined);
  }

  /** Each writes before it reads, so of two nodes that join at once with different stores, at least one is refused. */
  async enter(epoch: number): Promise<void> {
    await this.store.write([{ op: "record", kind: KIND, key: String(epoch), value: this.name }]);
    const former = await this.check();
    if (former.length > 0) {
      await this.store.write(former.map((key) => ({ op: "record", kind: KIND, key, value: null })));
    }
  }
}
