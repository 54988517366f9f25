import type { Method } from "../../operation.ts";
import { PathTemplate } from "../../path_template.ts";
import { checkDialect } from "./assertions.ts";
import { type Body, bodyOf, repliesOf, type Reply } from "./bodies.ts";
import { CallbackUrl } from "./callback_url.ts";
import { Names } from "./names.ts";
import { type Parameter, parametersOf, styledOf } from "./parameters.ts";
import { isRecord, Place, type Remark } from "./place.ts";
import type { Definitions, Schema } from "./schema.ts";
import { SchemaReader } from "./schema_reader.ts";
import { type Server, serverOf } from "./servers.ts";

const METHODS = "get put post delete options head patch trace";
const MOST_OPERATIONS = 5000;

/** What a generated module must not hide. */
export const RESERVED_NAMES = ["NaN", "Infinity", "Uint8Array"];

/** What a document leaves to its user. */
export interface OpenApiOptions {
  /** Where the operations are served, in place of the path of the document's first server. */
  readonly basePath?: string;
  /** Operations to leave out, each by its `operationId`, or as in `POST /pets/{id}`. */
  readonly omit?: readonly string[];
  /** Accepts `security`. The adaptor checks no credentials, so the service must. */
  readonly securityByService?: boolean;
}

export interface OperationDescription {
  /** An identifier, which no other operation of the document has. */
  readonly name: string;
  readonly method: Method;
  readonly path: string;
  readonly server: Server;
  readonly parameters: readonly Parameter[];
  readonly body: Body;
  readonly replies: readonly Reply[];
  /** The names of its security schemes. */
  readonly security: readonly string[];
  readonly callback: CallbackUrl | null;
  readonly place: Place;
}

/** A document, checked, and with its references followed. */
export interface ApiDescription {
  readonly title: string;
  readonly version: string;
  readonly operations: readonly OperationDescription[];
  readonly requestSchemas: Definitions;
  readonly responseSchemas: Definitions;
  /** What is accepted, but has no effect. */
  readonly notes: readonly Remark[];
}

/** Where the operations of a Path Item are. */
interface Site {
  readonly path: string;
  /** For a callback or a webhook, what names an operation that has no id. */
  readonly label?: string;
  readonly callback?: CallbackUrl;
}

/** Reads a document, or throws a `DocumentFault`. */
export function describe(document: unknown, options: OpenApiOptions): ApiDescription {
  const root = new Place(document);
  if (root.at("swagger").given) root.at("swagger").refuse("Swagger 2.0 is not supported. Convert it to OpenAPI 3");
  if (!isRecord(document) || !root.at("openapi").given) root.refuse('an OpenAPI document has the field "openapi"');
  const version = root.at("openapi").text();
  if (!/^3\.[01](?:\.\d+)?$/.test(version)) {
    root.at("openapi").refuse(`OpenAPI ${version} is not supported. The versions are 3.0 and 3.1`);
  }
  root.only("openapi info jsonSchemaDialect servers paths webhooks components security tags externalDocs $schema");
  checkDialect(root.at("jsonSchemaDialect"));

  const reader = new OperationReader(version.startsWith("3.0"), options);
  for (const item of root.at("paths").fields()) reader.read(item, { path: item.key });
  for (const item of root.at("webhooks").members()) {
    reader.read(item, { path: `/webhooks/${item.key.replace(/[^\w-]/g, "_")}`, label: item.key });
  }
  const stray = options.omit?.find((name) => !reader.omitted.has(name));
  if (stray !== undefined) root.at("paths").refuse(`there is no operation ${JSON.stringify(stray)} to omit`);
  if (reader.operations.length === 0) root.at("paths").refuse("the document has no operation");
  return {
    title: root.at("info").at("title").text(),
    version: root.at("info").at("version").text(),
    operations: reader.operations,
    requestSchemas: reader.requests.definitions,
    responseSchemas: reader.responses.definitions,
    notes: [...root.notes.values()],
  };
}

class OperationReader {
  readonly operations: OperationDescription[] = [];
  readonly omitted = new Set<string>();
  readonly requests: SchemaReader;
  readonly responses: SchemaReader;
  readonly #options: OpenApiOptions;
  readonly #names = new Names(RESERVED_NAMES);
  readonly #ids = new Set<string>();
  readonly #routes = new Map<string, string>();

  constructor(legacy: boolean, options: OpenApiOptions) {
    this.requests = new SchemaReader("request", legacy);
    this.responses = new SchemaReader("response", legacy);
    this.#options = options;
  }

  read(reference: Place, site: Site): void {
    const item = reference.resolved().only(`${METHODS} summary description servers parameters`);
    for (const place of item.fields().filter(({ key }) => METHODS.split(" ").includes(key))) {
      const id = place.at("operationId").text("");
      const omitted = [id, `${place.key.toUpperCase()} ${site.path}`].filter((it) => this.#options.omit?.includes(it));
      for (const name of omitted) this.omitted.add(name);
      if (omitted.length > 0) continue;
      const operation = this.#operation(place, item, site);
      if (this.operations.push(operation) > MOST_OPERATIONS) {
        place.refuse(`a document can have at most ${MOST_OPERATIONS} operations`);
      }
      for (const callback of place.at("callbacks").members()) {
        if (site.callback) callback.refuse("a callback of a callback is not supported");
        for (const target of callback.resolved().fields()) {
          const url = new CallbackUrl(target, operation.name);
          this.read(target, { path: url.path, label: `${operation.name} ${callback.key}`, callback: url });
        }
      }
    }
  }

  #operation(place: Place, item: Place, { path, label, callback }: Site): OperationDescription {
    place.only(
      "tags summary description externalDocs operationId parameters requestBody responses callbacks deprecated " +
        "security servers",
    );
    if (place.key === "trace") place.refuse("the method TRACE is not supported");
    const method = place.key.toUpperCase() as Method;
    if (/^(?:GET|HEAD)$/.test(method) && place.at("requestBody").given) {
      place.at("requestBody").refuse(`a body with ${method} is not supported`);
    }
    const isOwn = label === undefined;
    const server = serverOf(isOwn ? [place, item, place.root].map((owner) => owner.at("servers")) : []);
    const basePath = isOwn ? this.#options.basePath ?? server.basePath : "";
    const id = place.at("operationId").text("");
    if (isOwn) this.#claim(place, id, `${method} ${basePath}${path}`);

    const parameters = parametersOf([item.at("parameters"), place.at("parameters")], this.requests);
    checkPath(place, path, parameters, callback !== undefined);
    const schemes = this.#schemes(place.at("security").given || !isOwn ? place : place.root);
    for (const scheme of schemes.filter((scheme) => scheme.at("in").value === "query")) {
      const name = scheme.at("name").text();
      if (parameters.some((other) => other.part === "query" && other.name === name)) continue;
      const schema: Schema = { type: ["string"] };
      const styled = styledOf(scheme, "query", name, this.requests.shapeOf(schema), false);
      parameters.push({ ...styled, part: "query", required: false, schema, description: "", place: scheme });
    }
    return {
      name: this.#names.take(id || label || `${place.key} ${path.replaceAll("{", " by ")}`),
      method,
      path,
      server: { url: server.url, basePath },
      parameters,
      body: bodyOf(place.at("requestBody"), this.requests),
      replies: repliesOf(place.at("responses"), this.responses, method !== "HEAD"),
      security: [...new Set(schemes.map(({ key }) => key))],
      callback: callback ?? null,
      place,
    };
  }

  #claim(place: Place, id: string, route: string): void {
    if (this.#ids.has(id)) place.at("operationId").refuse(`another operation has the id ${JSON.stringify(id)}`);
    if (id !== "") this.#ids.add(id);
    const pattern = route.replace(/\{[^{}]*\}/g, "{}");
    if (this.#routes.has(pattern)) place.refuse(`no request can tell this from ${this.#routes.get(pattern)}`);
    this.#routes.set(pattern, route);
  }

  #schemes(owner: Place): Place[] {
    return owner.at("security").items().flatMap((choice) => choice.members()).map((requirement) => {
      const name = JSON.stringify(requirement.key);
      const scheme = owner.root.at("components").at("securitySchemes").at(requirement.key);
      if (!scheme.given) requirement.refuse(`there is no security scheme ${name}`);
      if (!this.#options.securityByService) {
        requirement.refuse(
          `the adaptor does not enforce the security scheme ${name}. ` +
            "To check or send the credentials in your service, give --security-by-service",
        );
      }
      return scheme.resolved();
    });
  }
}

function checkPath(place: Place, path: string, parameters: readonly Parameter[], isCallback: boolean): void {
  let names: readonly string[];
  try {
    ({ names } = new PathTemplate(path));
  } catch (error) {
    return place.refuse((error as Error).message.replace(/^Cannot/, "cannot"));
  }
  if (isCallback) names = [];
  const declared = parameters.filter(({ part }) => part === "params");
  const stray = declared.find(({ name }) => !names.includes(name));
  stray?.place.refuse(`the path has no parameter {${stray.name}}`);
  const missing = names.find((name) => !declared.some((parameter) => parameter.name === name));
  if (missing !== undefined) place.refuse(`{${missing}} of the path is not among the parameters`);
}
