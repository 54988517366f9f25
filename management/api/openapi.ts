import { z } from "zod";
import { STATUSES } from "./api_error.ts";
import { inputSchemas } from "./input_text.ts";
import { download, type Operation, pathInputs, responseOf, takesJson } from "./operation.ts";
import { NAMESPACE } from "./request_input.ts";

const ERROR = z.object({
  error: z.object({
    code: z.enum(Object.keys(STATUSES)),
    message: z.string().describe("Why, and what to do"),
    field: z.string().optional().describe("The input that is at fault"),
  }),
});

function schemaOf(type: z.ZodType): object {
  const { $schema: _, ...schema } = z.toJSONSchema(type, {
    override: ({ jsonSchema }) => void delete jsonSchema.secret,
  });
  return schema;
}

function json(schema: object): object {
  return { "application/json": { schema } };
}

/** OpenAPI has a word of its own for a secret. */
function published({ secret, ...schema }: { secret?: boolean }): object {
  return secret ? { ...schema, format: "password" } : schema;
}

function entryOf(name: string, operation: Operation): object {
  const { properties, required } = inputSchemas(operation);
  const { summary, role, upload, output, method, path } = operation;
  const inPath = pathInputs(operation);
  const rest = Object.keys(properties).filter((each) => !inPath.includes(each));
  const inBody = takesJson(operation) ? rest : [];
  const parameters: object[] = [...inPath, ...takesJson(operation) ? [] : rest].map((each) => ({
    name: each,
    in: inPath.includes(each) ? "path" : "query",
    required: required.includes(each),
    description: properties[each].description,
    schema: properties[each],
    explode: false,
  }));
  if (!operation.nodeWide) parameters.push({ $ref: "#/components/parameters/namespace" });
  if (method !== "GET") parameters.push({ $ref: "#/components/parameters/ifMatch" });
  const body = {
    type: "object",
    properties: Object.fromEntries(inBody.map((each) => [each, published(properties[each])])),
    required: required.filter((each) => inBody.includes(each)),
    additionalProperties: false,
  };
  const file = upload && {
    description: `${upload.summary}. At most ${upload.maxBytes} bytes`,
    required: true,
    content: Object.fromEntries(upload.mediaTypes.map((type) => [type, {}])),
  };
  return {
    operationId: name,
    tags: [path.split("/")[1]],
    summary,
    description: `It needs the role ${role}.`,
    parameters,
    requestBody: file ??
      (inBody.length === 0 ? undefined : { required: body.required.length > 0, content: json(body) }),
    responses: {
      200: {
        description: "Done",
        content: output === download ? { "*/*": {} } : json(schemaOf(responseOf(operation))),
      },
      default: { $ref: "#/components/responses/error" },
    },
  };
}

/** The OpenAPI 3.1 description of some operations. */
export function openApiDocument(operations: Readonly<Record<string, Operation>>): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, operation] of Object.entries(operations)) {
    (paths[operation.path] ??= {})[operation.method.toLowerCase()] = entryOf(name, operation);
  }
  const text = { type: "string" };
  return {
    openapi: "3.1.0",
    info: { title: "Ceratops management API", version: "1" },
    servers: [{ url: "/api" }],
    security: [{ basic: [] }, { bearer: [] }],
    paths,
    components: {
      securitySchemes: { basic: { type: "http", scheme: "basic" }, bearer: { type: "http", scheme: "bearer" } },
      parameters: {
        namespace: { name: NAMESPACE, in: "query", schema: text, description: "By default, the default namespace" },
        ifMatch: { name: "If-Match", in: "header", schema: text, description: "The ETag of what was read" },
      },
      responses: { error: { description: "The request was refused", content: json(schemaOf(ERROR)) } },
    },
  };
}
