export { type Postgres, startPostgres } from "../../scripts/bench/servers/postgres.ts";
