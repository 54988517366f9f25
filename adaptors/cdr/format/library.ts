// The build in one file loads in about a fifth of the time that the package's own entry takes, and every node loads it.
// It has no `Long`, so its reader's 64-bit methods lose digits: read those values with wire.ts.

// @ts-types="protobufjs"
import protobuf from "protobufjs/dist/protobuf.min.js";

export default protobuf;
