// The build in one file loads in about a fifth of the time that the package's own entry takes, and every node loads it.
// It has no `Long`, so its reader's 64-bit methods lose digits: read those values with wire.ts. The minified build
// is no use, since the names of its members clash with messages that have short names.

// @ts-types="protobufjs"
import protobuf from "protobufjs/dist/protobuf.js";

export default protobuf;
