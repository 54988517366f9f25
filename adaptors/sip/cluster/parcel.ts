// What the SIP adaptors of two nodes send each other. Nodes of two versions meet in an upgrade, so a kind that is not
// known is ignored. `flow` is a flow's reference, which names the node that has the flow.

/** A message came in on the flow, and is the receiver's to handle. */
export interface Arrived {
  readonly kind: "arrived";
  readonly flow: string;
  readonly wire: string;
}

export type Parcel =
  | Arrived
  /** The receiver has the flow, and is to send this on it. */
  | { readonly kind: "send"; readonly flow: string; readonly wire: string }
  /** The answer to `send` if the flow has closed. */
  | { readonly kind: "closed"; readonly flow: string };
