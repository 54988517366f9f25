import cassandra from "cassandra-driver";
import { messageOf } from "../../../actors/errors.ts";
import { CassandraError, type CassandraFailure } from "../api.ts";

const { NoHostAvailableError, OperationTimedOutError, ResponseError } = cassandra.errors;
const codes = cassandra.types.responseErrorCodes;

const REASONS = new Map<unknown, CassandraFailure["reason"]>([
  [codes.syntaxError, "invalid"],
  [codes.invalid, "invalid"],
  [codes.unauthorized, "invalid"],
  [codes.configError, "invalid"],
  [codes.alreadyExists, "invalid"],
  [codes.unavailableException, "unavailable"],
  [codes.isBootstrapping, "unavailable"],
  [codes.readTimeout, "timeout"],
  [codes.writeTimeout, "timeout"],
]);

/** What the driver threw, as a service or an operator gets it. */
export function failureOf(error: unknown): CassandraError {
  if (error instanceof CassandraError) return error;
  if (error instanceof NoHostAvailableError) {
    const causes = Object.entries(error.innerErrors ?? {}).map(([host, cause]) => {
      const refused = (cause as { code?: unknown } | null)?.code === "ECONNREFUSED";
      return `${host}: ${refused ? "nothing listens there" : messageOf(cause)}`;
    });
    return new CassandraError("unavailable", causes.join("; ") || error.message, { cause: error });
  }
  // The driver could not encode a value, and so sent nothing.
  if (error instanceof TypeError) return new CassandraError("invalid", error.message, { cause: error });
  const reason = error instanceof OperationTimedOutError
    ? "timeout"
    : (error instanceof ResponseError && REASONS.get(error.code)) || "failed";
  return new CassandraError(reason, messageOf(error), { cause: error });
}
