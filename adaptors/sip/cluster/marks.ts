import { sameSecret, Signer } from "../security/signer.ts";

const TAG = /^([0-9a-v]{10})-(\d{1,10})-([0-9a-f]{10})$/;

/** What lets any node of a cluster tell the cluster's tags and branches from others, and see which node made them. */
export class Marks {
  /** Follows the random part of each branch. */
  readonly branchSuffix: string;
  readonly #signer: Signer;
  readonly #cluster: string;

  constructor(private readonly node: number, secret: string) {
    this.#signer = new Signer(secret);
    this.#cluster = `-${this.#signer.sign("branch").slice(0, 6)}-`;
    this.branchSuffix = `${this.#cluster}${node}`;
  }

  /** It is signed, so that a tag which is made up costs one hash and no look-up. */
  tag(token: string): string {
    return `${token}-${this.node}-${this.#seal(token, String(this.node))}`;
  }

  /** The node that began the dialog with this id, or null if none of the cluster did. */
  homeOf(id: string): number | null {
    const [, token, node, seal] = TAG.exec(id) ?? [];
    return seal !== undefined && sameSecret(seal, this.#seal(token, node)) ? Number(node) : null;
  }

  /** The node that sent the request with this branch, or null if none of the cluster did. */
  senderOf(branch: string): number | null {
    const at = branch.indexOf(this.#cluster);
    return at < 0 ? null : parseInt(branch.slice(at + this.#cluster.length), 10) || null;
  }

  #seal(token: string, node: string): string {
    return this.#signer.sign("tag", token, node).slice(0, 10);
  }
}
