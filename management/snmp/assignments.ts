import type { ParameterSetType, Statistic } from "../../facilities/statistics/parameter_set.ts";
import type { ManagementStore } from "../../facilities/storage/management_store.ts";
import { RecordTopic, type WriteRecords } from "../../facilities/storage/sharing/record_topic.ts";
import { isWideGauge, NAME_COLUMN } from "./layout.ts";

/** These have the same number on every node: their place here, from 1. A new one goes at the end. */
const BUILT_IN = [
  "System Info",
  "Events",
  "Activities",
  "Services",
  "Transactions",
  "Locks",
  "Timers",
  "Staging",
  "Limiters",
  "SNMP",
  "Usage.Adaptors.sip",
  "Cluster",
];
const FIRST_ASSIGNED = 1001;
const RECORD = { kind: "snmp", key: "oids" };

/** The numbers of one type, as they are stored. A statistic that changes its kind or its width gets a new column. */
interface Assigned {
  readonly namespace: string;
  readonly type: string;
  readonly number: number;
  readonly columns: { readonly name: string; readonly kind: string; readonly number: number }[];
}

export interface TypeInUse {
  readonly namespace: string;
  readonly type: ParameterSetType;
}

/** A type with its numbers. The columns are in order. */
export interface Table extends TypeInUse {
  readonly number: number;
  readonly columns: readonly { readonly number: number; readonly statistic: Statistic }[];
}

/**
 * Gives tables and columns their numbers. None is ever taken back, and they are a record beside the desired state, so
 * that no return to an older revision can free one.
 */
export class Assignments {
  #stored: readonly Assigned[] = [];
  readonly #topic: RecordTopic;

  constructor(store: ManagementStore) {
    const load = async (): Promise<void> => {
      this.#stored = await store.readRecord(RECORD.kind, RECORD.key) as Assigned[] | null ?? [];
    };
    this.#topic = new RecordTopic(store, "snmp-oids", { load });
  }

  /** Numbers what is new. A number is in use only once it is stored, so it is the same on every node. */
  assign(types: readonly TypeInUse[]): Promise<void> {
    return this.#topic.change((write) => this.#assign(types, write));
  }

  async #assign(types: readonly TypeInUse[], write: WriteRecords): Promise<void> {
    const all = structuredClone([...this.#stored]);
    for (const each of types) {
      const { namespace, type } = each;
      if (find(all, each) === undefined) {
        const fixed = namespace === "" ? BUILT_IN.indexOf(type.name) + 1 : 0;
        all.push({ namespace, type: type.name, number: fixed || after(all, FIRST_ASSIGNED - 1), columns: [] });
      }
      const { columns } = find(all, each)!;
      for (const statistic of type.statistics) {
        const [name, kind] = [statistic.name, kindOf(statistic)];
        if (kind === "sample" || columns.some((column) => column.name === name && column.kind === kind)) continue;
        columns.push({ name, kind, number: after(columns, NAME_COLUMN) });
      }
    }
    if (JSON.stringify(all) === JSON.stringify(this.#stored)) return;
    await write([{ op: "record", ...RECORD, value: all }]);
    this.#stored = all;
  }

  /** In order of number. What has no number yet is left out. */
  tables(types: readonly TypeInUse[]): Table[] {
    return types.flatMap((each) => {
      const assigned = find(this.#stored, each);
      if (assigned === undefined) return [];
      const columns = assigned.columns.flatMap(({ name, kind, number }) =>
        each.type.statistics.filter((statistic) => statistic.name === name && kindOf(statistic) === kind)
          .map((statistic) => ({ number, statistic }))
      );
      return [{ ...each, number: assigned.number, columns }];
    }).sort((a, b) => a.number - b.number);
  }
}

function kindOf(statistic: Statistic): string {
  return isWideGauge(statistic) ? "gauge64" : statistic.kind;
}

function find(all: readonly Assigned[], { namespace, type }: TypeInUse): Assigned | undefined {
  return all.find((each) => each.namespace === namespace && each.type === type.name);
}

function after(taken: readonly { number: number }[], floor: number): number {
  return taken.reduce((highest, { number }) => Math.max(highest, number), floor) + 1;
}
