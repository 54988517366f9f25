import { MemoryMembershipStore } from "../../../../facilities/cluster/membership/memory_membership_store.ts";
import { MemorySessionStore } from "../../../../facilities/cluster/sessions/memory_session_store.ts";
import { membershipContract } from "./membership_contract.ts";
import { sessionContract } from "./session_contract.ts";

Deno.test("sessions in memory keep the contract", (t) => sessionContract(t, new MemorySessionStore()));

Deno.test("members in memory keep the contract", (t) => membershipContract(t, new MemoryMembershipStore()));
