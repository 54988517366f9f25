// The ways in which an operation runs a part on several nodes. A node that does not answer is noted in the call, which
// names it in the response, and is not asked again for that request.

import { CeratopsError } from "../../actors/errors.ts";
import type { Call } from "../api/call.ts";
import { definePart, type Part, type Reply } from "./part.ts";

export interface Answer<O> {
  readonly node: number;
  readonly value: O;
}

type Replies<O> = (Reply<O> & { readonly node: number })[];

/** Refuses quorum nodes, which have nothing to manage. */
export function checkNoQuorum({ node }: Call, ids: readonly number[] | undefined): void {
  const voter = node.peers.members.find(({ id, quorum }) => quorum && ids?.includes(id));
  if (voter === undefined) return;
  throw new CeratopsError("invalid", `Node ${voter.id} is a quorum node, which only votes. Name another`);
}

/** The nodes that were named, which must be running, or with none, all that run services. */
export function liveNodes(call: Call, ids?: readonly number[]): number[] {
  const live = call.node.peers.workers;
  checkNoQuorum(call, ids);
  const absent = ids?.find((id) => !live.includes(id));
  if (absent === undefined) return live.filter((id) => ids?.includes(id) ?? true);
  throw new CeratopsError("not-found", `Node ${absent} is not running. The live nodes are: ${live.join(", ")}`);
}

export function otherNodes(call: Call): number[] {
  return liveNodes(call).filter((id) => id !== call.node.id);
}

/** The field that says which node a row is of. A node that is alone leaves it out. */
export function ofNode({ node }: Call, id: number): { node?: number } {
  return node.peers.clustered ? { node: id } : {};
}

/** What each node that answers says. */
export async function repliesOf<I, O>(
  call: Call,
  part: Part<I, O>,
  input: I,
  ids: readonly number[],
): Promise<Replies<O>> {
  const replies = await Promise.all(
    ids.filter((id) => !call.unanswered.has(id)).map(async (node) => {
      const outcome = await call.node.peers.run(node, part, input, call);
      if (!("silence" in outcome)) return [{ ...outcome, node }];
      call.unanswered.set(node, outcome.silence);
      return [];
    }),
  );
  return replies.flat();
}

/** The values, unless a node has refused. */
function answersIn<O>(call: Call, replies: Replies<O>): Answer<O>[] {
  const refusals = replies.filter((each) => "refusal" in each);
  if (refusals.length === 0) return replies as Answer<O>[];
  const [{ node, refusal: { code, message } }] = refusals;
  const unanimous = replies.length === call.node.peers.workers.length &&
    replies.every((each) => "refusal" in each && each.refusal.message === message);
  throw new CeratopsError(code, unanimous ? message : `On node ${node}: ${message}`);
}

/** Refuses to go on without the answers of these nodes. */
export function checkAnswered(call: Call, action: string, ids: readonly number[]): void {
  const silent = ids.filter((id) => call.unanswered.has(id));
  if (silent.length === 0) return;
  const causes = silent.map((id) => `node ${id} did not answer (${call.unanswered.get(id)})`).join(", and ");
  throw new CeratopsError("overloaded", `${action}: ${causes}. See the nodes with: getclusterstate`);
}

/** Runs a part on some nodes, by default on all. It throws if one refuses. */
export async function gather<I, O>(
  call: Call,
  part: Part<I, O>,
  input: I,
  ids: readonly number[] = liveNodes(call),
): Promise<Answer<O>[]> {
  return answersIn(call, await repliesOf(call, part, input, ids));
}

/** For a check that must hold on every node: it also throws if one that is still a member does not answer. */
export async function everywhere<I, O>(
  call: Call,
  action: string,
  part: Part<I, O>,
  input: I,
  ids: readonly number[] = liveNodes(call),
): Promise<Answer<O>[]> {
  const answers = await gather(call, part, input, ids);
  checkAnswered(call, action, liveNodes(call).filter((id) => ids.includes(id)));
  return answers;
}

/** For something that only some nodes may have. It gives at least one answer, or throws. */
export async function whereFound<I, O>(
  call: Call,
  part: Part<I, O>,
  input: I,
  ids: readonly number[] = liveNodes(call),
): Promise<Answer<O>[]> {
  return foundIn(call, await repliesOf(call, part, input, ids), ids);
}

function lacks(reply: Reply<unknown>): boolean {
  return "refusal" in reply && reply.refusal.code === "not-found";
}

/** The values of the nodes that have what was asked for. It throws if none has. */
export function foundIn<O>(call: Call, replies: Replies<O>, ids: readonly number[]): Answer<O>[] {
  const found = replies.filter((each) => !lacks(each));
  if (found.length > 0) return answersIn(call, found);
  checkAnswered(call, "Cannot find it", ids);
  return answersIn(call, replies);
}

/** The `run` of an operation on something that is on just one node, such as an activity. This node is tried first. */
export function onItsNode<I, O>(name: string, run: Part<I, O>["run"]): (input: I, call: Call) => Promise<O> {
  const part = definePart(name, run);
  return async (input, call) => {
    const replies = await repliesOf(call, part, input, [call.node.id]);
    if (lacks(replies[0])) replies.push(...await repliesOf(call, part, input, otherNodes(call)));
    return foundIn(call, replies, otherNodes(call))[0].value;
  };
}

/** Adds up one figure of every answer. */
export function sumOf<O>(answers: readonly Answer<O>[], figure: (value: O) => number): number {
  return answers.reduce((sum, { value }) => sum + figure(value), 0);
}
