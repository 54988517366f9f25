import { MemoryStore } from "../../../facilities/storage/memory_store.ts";
import { FEED_CONTRACT, FEED_LENGTH } from "./feed_contract.ts";
import { STORE_CONTRACT } from "./store_contract.ts";

for (const [name, check] of Object.entries(STORE_CONTRACT)) {
  Deno.test(`the memory store ${name}`, () => check(new MemoryStore()));
}

for (const [name, check] of Object.entries(FEED_CONTRACT)) {
  Deno.test(`a shared memory store ${name}`, () => {
    const store = new MemoryStore({ feedLength: FEED_LENGTH });
    return check(store, store.another());
  });
}
