import type { Attribute } from "../definitions/attribute.ts";
import { labelOf } from "../definitions/component_id.ts";
import type { ActivityContext, FireOptions, SbbEntity, TimerOptions } from "../definitions/context.ts";
import type { AnyEventType, EventType } from "../definitions/event.ts";
import type { ActivityRef, TimerRef } from "../definitions/refs.ts";
import type { Diagnostics } from "../definitions/reporting.ts";
import { checkDuration } from "../definitions/sbb.ts";
import { CeratopsError } from "../errors.ts";
import type { Activity } from "../routing/activity.ts";
import { ActivityDraft } from "../routing/activity_draft.ts";
import { Delivery } from "../routing/delivery.ts";
import { NamesDraft } from "../routing/names_draft.ts";
import { Timer } from "../time/timer.ts";
import { copyData } from "../transactions/plain_data.ts";
import type { EntityDraft } from "./entity_draft.ts";
import { EntityHandle } from "./entity_handle.ts";
import type { SbbView } from "./sbb_view.ts";

/** An activity as one entity sees it in one transaction. */
export class ActivityView implements ActivityContext {
  constructor(private readonly sbb: SbbView, private readonly activity: Activity) {}

  get ref(): ActivityRef {
    return this.activity.ref;
  }

  get ending(): boolean {
    return this.activity.ending || (this.sbb.transaction.find<ActivityDraft>(this.activity)?.ended ?? false);
  }

  get diagnostics(): Diagnostics | null {
    return this.activity.diagnostics;
  }

  setDiagnostic(name: string, value: string | null): void {
    this.activity.setDiagnostic(name, value);
  }

  attach(entity?: SbbEntity): void {
    const draft = this.#entity("attach", entity);
    this.#change("attach to");
    draft.attach(this.activity, 0);
  }

  detach(entity?: SbbEntity): void {
    this.#entity("detach", entity).detach(this.activity);
  }

  isAttached(entity?: SbbEntity): boolean {
    return this.#entity("ask about", entity).linkTo(this.activity) !== null;
  }

  setMask(events: readonly AnyEventType[] | null): void {
    const draft = this.#attached("set the mask");
    const { handlers, id } = draft.subject.type.definition;
    const unknown = events?.find((type) => !handlers.has(type.key));
    if (unknown !== undefined) {
      throw new CeratopsError("invalid", `Cannot mask ${unknown.id.name}: ${labelOf(id)} has no handler for it`);
    }
    draft.setMask(this.activity, events?.length ? [...new Set(events.map((type) => type.key))] : null);
  }

  getMask(): AnyEventType[] {
    const draft = this.#attached("read the mask");
    const { mask } = draft.linkTo(this.activity)!;
    return draft.subject.type.definition.events.filter((type) => mask?.includes(type.key));
  }

  get<T>(attribute: Attribute<T>): T {
    const box = ActivityDraft.of(this.sbb.transaction, this.activity).read(this.#slotOf(attribute));
    return copyData(attribute.name, box === undefined ? attribute.initial() : box.value as T);
  }

  set<T>(attribute: Attribute<T>, value: T): void {
    this.#change("set an attribute on").write(this.#slotOf(attribute), copyData(attribute.name, value));
  }

  bind(name: string): void {
    this.#change("name");
    NamesDraft.bind(this.sbb.transaction, name, this.activity);
  }

  setTimer(options: TimerOptions): TimerRef {
    const timer = Timer.of(this.activity, options);
    const draft = this.#change("set a timer on");
    draft.setTimer(timer);
    draft.timerSetter = this.sbb.trace;
    return timer.ref;
  }

  fire<E>(type: EventType<E>, payload: E, options?: FireOptions): void {
    const draft = this.#change("fire an event on");
    const action = `Cannot fire ${type.id.name}`;
    if (type.reserved) throw new CeratopsError("invalid", `${action}: only the runtime or an adaptor fires it`);
    if (this.ending) throw new CeratopsError("conflict", `${action}: the activity is ending`);
    if (!this.sbb.transaction.kernel.staging.admitsEvent(this.activity)) {
      throw new CeratopsError("overloaded", `${action}: the staging queue is full`);
    }
    draft.fire(new Delivery(this.activity, type, copyData("event", payload), options));
  }

  end(): void {
    this.#checkNull();
    if (this.activity.status !== "ended") this.#change("end").ended = true;
  }

  endAfter(delay: number | null): void {
    this.#checkNull();
    this.#change("end").endAfter = delay === null ? null : checkDuration("Cannot end the activity later", delay);
  }

  #checkNull(): void {
    if (this.activity.owner.kind === "null") return;
    throw new CeratopsError("invalid", "Cannot end the activity: a service ends only null activities. Detach instead");
  }

  #slotOf(attribute: Attribute<unknown>): string {
    return attribute.alias ?? `${this.sbb.draft.subject.type.definition.key}/${attribute.name}`;
  }

  #change(action: string): ActivityDraft {
    const draft = ActivityDraft.of(this.sbb.transaction, this.activity);
    if (this.activity.status !== "ended") return draft.hold();
    throw new CeratopsError("conflict", `Cannot ${action} an activity that has ended`);
  }

  #entity(action: string, entity: SbbEntity | undefined): EntityDraft {
    const view = entity === undefined ? this.sbb : entity instanceof EntityHandle ? entity.view : null;
    if (view?.transaction !== this.sbb.transaction) {
      throw new CeratopsError("invalid", `Cannot ${action} that entity: get it in this transaction, with sbb.resolve`);
    }
    view.checkExists(action);
    return view.draft;
  }

  #attached(action: string): EntityDraft {
    const draft = this.#entity(`${action} of`, undefined);
    if (draft.linkTo(this.activity) !== null) return draft;
    throw new CeratopsError("conflict", `Cannot ${action}: the entity is not attached to the activity`);
  }
}
