import { CeratopsError } from "../../../actors/errors.ts";
import type { Clock } from "../../../actors/time/clock.ts";
import { Waits } from "../waiting.ts";
import type { Applicant, Member, MembershipStore } from "./membership_store.ts";

/** The first id that is taken automatically. */
const FIRST_ID = 101;
/** Milliseconds between two looks at a member that has the id. */
const LOOK_PERIOD = 100;

/** With a null id, the node takes the lowest that is free. */
export type Application = Omit<Applicant, "id"> & { readonly id: number | null };

/** Makes a node a member. If a dead node has its id, that takes as long as the dead one's lease. */
export async function join(store: MembershipStore, clock: Clock, application: Application): Promise<Member> {
  for (;;) {
    const { members } = await store.read();
    let id = application.id ?? FIRST_ID;
    while (application.id === null && members.some((each) => each.id === id)) id++;
    const holder = members.find((each) => each.id === id);
    if (holder !== undefined) await outwait(store, clock, holder);
    const member = await store.join({ ...application, id });
    if (member !== null) return member;
  }
}

/** Frees a member's id once its lease has run out, or refuses because it is alive. */
export async function outwait(store: MembershipStore, clock: Clock, holder: Member): Promise<void> {
  if (!await isAlive(store, clock, holder)) return;
  const where = holder.address === null ? "" : ` at ${holder.address}`;
  throw new CeratopsError(
    "conflict",
    `Cannot join the cluster as node ${holder.id}: a live node${where} has that id. Choose another with --node-id`,
  );
}

/** Watches a member until it renews its lease. One that lets the lease run out is expelled. */
export async function isAlive(store: MembershipStore, clock: Clock, member: Member): Promise<boolean> {
  const waits = new Waits(clock);
  const expiry = clock.elapsed() + member.lease;
  for (;;) {
    await waits.pause(LOOK_PERIOD);
    if (clock.elapsed() > expiry) await store.remove(member.epoch, member.beat);
    const now = (await store.read()).members.find(({ epoch }) => epoch === member.epoch);
    if (now?.beat !== member.beat) return now !== undefined;
  }
}
