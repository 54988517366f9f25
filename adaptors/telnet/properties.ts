import { field, type ValuesOf } from "ceratops";

export const PROPERTIES = {
  Host: field.string({ default: "127.0.0.1", description: "The address to listen on" }),
  Port: field.integer({ default: 9999, min: 1, max: 65_535 }),
  MaxConnections: field.integer({ default: 100, min: 1 }),
  MaxLineLength: field.integer({ default: 1024, min: 1, max: 65_536, description: "Bytes in a line from a client" }),
  IdleTimeout: field.integer({
    default: 600,
    min: 1,
    max: 86_400,
    description: "Seconds with no line from a client, after which it is disconnected",
  }),
};

/** The properties of a Telnet adaptor entity. */
export type TelnetProperties = ValuesOf<typeof PROPERTIES>;
