/**
 * The Telnet adaptor: lines of text from and to TCP clients. It is written on the public API alone, as an example.
 *
 * @module
 */

export { TelnetAdaptor } from "./adaptor.ts";
export { Telnet, type TelnetConnection, type TelnetLine, type TelnetProvider } from "./api.ts";
export type { TelnetProperties } from "./properties.ts";
