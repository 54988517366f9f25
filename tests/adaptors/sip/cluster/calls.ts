import type { SipRequest, SipResponse } from "ceratops/sip";
import type { MessageOptions, PeerOptions, SipPeer } from "ceratops/sip/testing";
import { answers, invite } from "../../../services/office.ts";
import { type ClusterSetup, SipCluster } from "../../../support/sip_cluster.ts";

interface CallSetup extends ClusterSetup {
  caller?: PeerOptions;
  offer?: MessageOptions["headers"];
  answer?: MessageOptions["headers"];
}

/** Three nodes, and two peers that send to the first. */
export async function parties(setup: CallSetup = {}) {
  const cluster = await SipCluster.start(setup);
  const [first, second, third] = cluster.nodes;
  const [alice, bob] = [cluster.peer("alice", first, setup.caller), cluster.peer("bob", first)];
  return { cluster, first, second, third, alice, bob };
}

/** The same, with a call up between the two. */
export async function established(setup: CallSetup = {}) {
  const scene = await parties(setup);
  const { alice, bob } = scene;
  invite(alice, bob.contact, setup.offer);
  return { ...scene, ...await answers(alice, bob, undefined, setup.answer) };
}

/** The last request with this method that has come, passing over all else. */
export async function lastRequest(peer: SipPeer, method: string) {
  const all = await peer.takeAll() as (SipRequest & SipResponse)[];
  const found = all.findLast((each) => each.status === undefined && each.method === method);
  if (found === undefined) {
    throw new Error(`No ${method} has come, but ${all.map((each) => each.status ?? each.method)}`);
  }
  return found as SipRequest;
}

export function causes({ records }: SipCluster) {
  return records.map(({ status, cause }) => `${status} ${cause}`);
}
