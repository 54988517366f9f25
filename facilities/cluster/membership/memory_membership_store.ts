import type { Applicant, Member, MembershipStore, Roster } from "./membership_store.ts";

/** A membership that lasts as long as the object. Each call takes effect at once. */
export class MemoryMembershipStore implements MembershipStore {
  #members: readonly Member[] = [];
  #newest = 0;

  join(applicant: Applicant): Promise<Member | null> {
    if (this.#members.some(({ id }) => id === applicant.id)) return Promise.resolve(null);
    const member = { ...applicant, epoch: ++this.#newest, beat: 0 };
    this.#members = [...this.#members, member].sort((a, b) => a.id - b.id);
    return Promise.resolve(member);
  }

  read(): Promise<Roster> {
    return Promise.resolve({ members: this.#members, newest: this.#newest });
  }

  renew(epoch: number): Promise<Roster> {
    this.#members = this.#members.map((each) => each.epoch === epoch ? { ...each, beat: each.beat + 1 } : each);
    return this.read();
  }

  remove(epoch: number, beat?: number): Promise<void> {
    this.#members = this.#members.filter((each) => each.epoch !== epoch || each.beat !== (beat ?? each.beat));
    return Promise.resolve();
  }
}
