export { type Cassandra, startCassandra } from "../../scripts/bench/servers/cassandra.ts";

/** The programs to name in the `interopTest` that starts Cassandra. */
export const CASSANDRA_NEEDS = ["java", "mvn"] as const;
