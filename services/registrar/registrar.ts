import {
  type ActivityContext,
  child,
  defineSbb,
  defineService,
  field,
  initial,
  link,
  on,
  optional,
  profileTable,
  type Resolved,
  type Sbb,
  type ServiceDefinition,
  ServiceStarted,
  setting,
  thisNode,
  TimerFired,
} from "ceratops";
import { type IncomingRequest, Sip, SipAdaptor } from "ceratops/sip";
import { SqlError } from "ceratops/sql";
import { refuseExtensions } from "../extensions.ts";
import { id } from "../id.ts";
import { Location } from "../location/location.ts";
import type { Binding } from "../location/location_service.ts";
import { registrationTable } from "../location/registrations.ts";
import { lockRows, readRows, sqlLocationUses, writeRows } from "../location/sql_bindings.ts";
import { Sweeper, SweepWanted, wantSweep } from "../location/sweeper.ts";
import { authenticateAs, SUBSCRIBERS, SubscriberSpec } from "../subscribers.ts";
import { applyRegister, usesOutbound } from "./bindings.ts";

/** That of a profile's name, so that whoever can register can also be a subscriber. */
const LONGEST_ADDRESS = 255;
/** Further attempts at a REGISTER that has lost a race for its row. */
const RETRIES = 6;
/** Milliseconds. The wait before a retry is up to this, doubled each time. */
const FIRST_WAIT = 20;
const RETRY = "registrar.retry";

const uses = {
  sip: link(SipAdaptor, "sip"),
  node: optional(thisNode()),
  location: child(Location),
  ...sqlLocationUses,
  sweeper: child(Sweeper),
  subscribers: profileTable(SubscriberSpec, SUBSCRIBERS),
  registrations: registrationTable,
  AllowList: setting(
    field.boolean({ default: false, description: "Whether trusted peers too may register only subscribers" }),
  ),
  MinExpires: setting(
    field.integer({ default: 10, min: 1, max: 3600, description: "The shortest registration, in seconds" }),
  ),
  MaxExpires: setting(field.integer({ default: 3600, min: 1, description: "The longest registration, in seconds" })),
  DefaultExpires: setting(
    field.integer({ default: 3600, min: 1, description: "Seconds for a phone that asks for none" }),
  ),
  MaxContacts: setting(
    field.integer({ default: 10, min: 1, max: 60, description: "Bindings of one address of record" }),
  ),
  Persistent: setting(field.optional(field.boolean({
    description: "Whether bindings are stored, so that they outlive a node. With no value, they are in a cluster",
  }))),
};

type RegistrarEntity = Sbb<unknown, Resolved<typeof uses>>;

function isPersistent({ uses }: RegistrarEntity): boolean {
  return uses.Persistent ?? uses.node?.clustered ?? false;
}

/** RFC 3261 §10.3 steps 2 to 5. It returns false if it has answered the request. */
function admit(sbb: RegistrarEntity, request: IncomingRequest): boolean {
  const { sip, subscribers } = sbb.uses;
  const { uri } = request.message.to;
  const refuse = (status: number, reason?: string): false => (request.respond(status, { reason }), false);
  if (refuseExtensions(request, "Require", ["path", "outbound"])) return false;
  const name = uri.addressOfRecord;
  const stored = isPersistent(sbb) || sbb.uses.LocationDataSource !== null;
  if (!uri.isSip || uri.user === "" || name.length > LONGEST_ADDRESS || (stored && /\p{Cc}/u.test(name))) {
    return refuse(400, "To Is Not An Address Of Record");
  }
  if (!sip.isLocal(uri)) return refuse(403, "Domain Not Served");
  if (!request.trusted && !authenticateAs(request, uri, subscribers)) return false;
  return (subscribers.get(name)?.Enabled ?? !sbb.uses.AllowList) || refuse(403);
}

/** RFC 3261 §10.3 steps 6 to 8. */
function register(sbb: RegistrarEntity, request: IncomingRequest): void | Promise<void> {
  if (sbb.uses.LocationDataSource !== null) return registerInSql(sbb, request, sbb.uses.LocationDataSource);
  const { message } = request;
  const { addressOfRecord } = message.to.uri;
  const location = sbb.uses.location.obtain().local;
  const now = sbb.now();
  const bindings = applyRegister(request, location.lookup(addressOfRecord), sbb.uses, now);
  if (!Array.isArray(bindings)) return request.respond(bindings.status, bindings);
  if (message.header("Contact") !== null) {
    const persistent = isPersistent(sbb);
    location.update(addressOfRecord, bindings, persistent);
    if (persistent) wantSweep(sbb);
  }
  confirm(request, bindings, now);
}

/** The rows commit with the handler, so the 200 leaves only once they are stored. */
async function registerInSql(sbb: RegistrarEntity, request: IncomingRequest, entity: string): Promise<void> {
  const { addressOfRecord } = request.message.to.uri;
  try {
    const source = sbb.uses.dataSources(entity);
    await lockRows(source, addressOfRecord);
    const now = sbb.now();
    const before = (await readRows(source, [addressOfRecord], now, true)).get(addressOfRecord) ?? [];
    const bindings = applyRegister(request, before, sbb.uses, now);
    if (!Array.isArray(bindings)) return request.respond(bindings.status, bindings);
    if (request.message.header("Contact") !== null) await writeRows(source, addressOfRecord, bindings, now);
    confirm(request, bindings, now);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    sbb.trace.warning("Cannot store a registration in data source {}: {}", entity, error.message);
    // If a query has failed, this rolls back too, and `onRolledBack` answers.
    refuseUnstored(request, secondsToStayAway(sbb));
  }
}

/** Spread out, so that the phones do not all come back together. */
function secondsToStayAway(sbb: RegistrarEntity): number {
  return 5 + Math.floor(sbb.random() * 10);
}

function refuseUnstored(request: IncomingRequest, seconds: number): void {
  request.respond(503, { reason: "Registration Not Stored", headers: { "Retry-After": seconds } });
}

function confirm(request: IncomingRequest, bindings: readonly Binding[], now: number): void {
  const { message } = request;
  request.respond(200, {
    headers: {
      Contact: bindings.map(({ contact, expiresAt }) => `${contact};expires=${Math.ceil((expiresAt - now) / 1000)}`),
      Path: message.headers("Path"),
      Require: usesOutbound(message) ? "outbound" : null,
      Date: new Date(now).toUTCString(),
    },
  });
}

/** The wait lets this node hear of the row that won, and chance keeps two losers apart. */
function retryLater(sbb: RegistrarEntity, request: IncomingRequest, activity: ActivityContext, retries: number): void {
  request.take();
  activity.attach();
  const after = FIRST_WAIT * 2 ** retries * (1 + sbb.random()) / 2;
  activity.setTimer({ after, tag: `${RETRY} ${retries + 1} ${request.id}` });
}

/** What the tag of a retry's timer says, or null if the timer is another service's. */
function retryOf(sbb: RegistrarEntity, tag: string | null): { request: IncomingRequest; retries: number } | null {
  const [kind, retries, ...requestId] = tag?.split(" ") ?? [];
  const request = kind === RETRY ? sbb.uses.sip.request(requestId.join(" ")) : null;
  return request && { request, retries: Number(retries) };
}

function startSweeper(sbb: RegistrarEntity, _: unknown, activity: ActivityContext): void {
  sbb.uses.sweeper.obtain().local.start();
  activity.detach();
}

const RegistrarSbb = defineSbb({
  id: id("Registrar"),
  uses,
  on: [
    initial(Sip.Register, {
      // One entity for each address of record, so that its registrations take turns.
      select: (request) => request.local && { name: request.message.to.uri.addressOfRecord },
    }, (sbb, request, activity) => {
      activity.detach();
      if (admit(sbb, request)) return register(sbb, request);
    }),
    on(TimerFired, (sbb, { tag }) => {
      // It is not admitted again, since its credentials are good only once.
      const retry = retryOf(sbb, tag);
      if (retry !== null) return register(sbb, retry.request);
    }),
    initial(ServiceStarted, { select: (_, { uses }) => (uses.registrations?.list().length ?? 0) > 0 }, startSweeper),
    initial(SweepWanted, { by: "activity" }, startSweeper),
  ],
  onRolledBack(sbb, { error, event }) {
    if (event === null || (error.reason !== "conflict" && error.reason !== "storage")) return;
    const { request = event.as(Sip.Register), retries = 0 } = retryOf(sbb, event.as(TimerFired)?.tag ?? null) ?? {};
    if (request === null) return;
    if (error.reason === "conflict" && retries < RETRIES) return retryLater(sbb, request, event.activity, retries);
    refuseUnstored(request, error.reason === "conflict" ? 1 : secondsToStayAway(sbb));
  },
});

/** The registrar of RFC 3261 §10, for the SIP adaptor's domains. */
export const Registrar: ServiceDefinition = defineService({ root: RegistrarSbb, priority: -10 });
