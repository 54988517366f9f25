// What a service sees of Telnet.

import { type ComponentId, defineEvent, type EventType, type Invocation } from "ceratops";

/** A client's connection. What these methods do happens when the handler's transaction commits. */
export interface TelnetConnection {
  /** Finds it from a later event, with the provider's `connection`. */
  readonly id: string;
  /** Sends text, and a line end after it. */
  writeLine(text: string): void;
  /** Closes it, after what has been written. */
  close(): void;
}

/** A line that a client has sent. */
export interface TelnetLine {
  /** With no line end. */
  readonly text: string;
  readonly connection: TelnetConnection;
}

/** What a link to the Telnet adaptor gives. */
export interface TelnetProvider {
  /** A connection that is still open, or null. */
  connection(id: string): TelnetConnection | null;
}

export function id(name: string): ComponentId {
  return { name, vendor: "Ceratops", version: "1.0" };
}

/** The same connection, but one that waits for a transaction to commit. */
export function within(connection: TelnetConnection, invocation: Invocation): TelnetConnection {
  return {
    id: connection.id,
    writeLine: (text) => invocation.onCommit(() => connection.writeLine(text)),
    close: () => invocation.onCommit(() => connection.close()),
  };
}

/** The events of the Telnet adaptor. A connection is one activity, which ends when it closes. */
export const Telnet: {
  readonly Connected: EventType<TelnetConnection, Pick<TelnetConnection, "id">>;
  readonly Line: EventType<TelnetLine, Pick<TelnetLine, "text">>;
} = {
  Connected: defineEvent({
    id: id("Telnet.Connected"),
    bind: (connection: Pick<TelnetConnection, "id">, invocation: Invocation) =>
      within(connection as TelnetConnection, invocation),
  }),
  Line: defineEvent({
    id: id("Telnet.Line"),
    bind: (line: Pick<TelnetLine, "text">, invocation: Invocation) => ({
      text: line.text,
      connection: within((line as TelnetLine).connection, invocation),
    }),
  }),
};
