export { freePort } from "../../scripts/bench/free_ports.ts";
