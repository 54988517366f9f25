// `ceratops serve`, for a host that takes a file to run and gives it no arguments.

import { main } from "./main.ts";

Deno.exit(await main(["serve", ...Deno.args]));
