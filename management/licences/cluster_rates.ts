import type { SharedState } from "../../facilities/storage/sharing/shared_state.ts";

const KIND = "license-rates";

/** Accounted initial events a second, by account. */
export type Rates = Readonly<Record<string, number>>;

/** Stores this node's latest rates, and returns the sum of those that the other live members last stored. */
export async function exchangeRates(shared: SharedState, rates: Rates): Promise<Rates> {
  const { self, all } = shared.members;
  await shared.write([{ op: "record", kind: KIND, key: String(self.id), value: { epoch: self.epoch, rates } }]);
  const sums: Record<string, number> = {};
  for (const { value } of await shared.listRecords(KIND)) {
    const { epoch, rates } = value as { epoch: number; rates: Rates };
    if (epoch === self.epoch || !all.some((each) => each.epoch === epoch)) continue;
    for (const [account, rate] of Object.entries(rates)) sums[account] = (sums[account] ?? 0) + rate;
  }
  return sums;
}
