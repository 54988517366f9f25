/**
 * Names a root within its service. Different inputs never give the same name. It is the serial of an activity, `=` and
 * a custom name, or the JSON of `[activity, address, profile, event type, event, custom name]`.
 */
export type ConvergenceName = string | number;

const [ACTIVITY, EVENT] = [0, 4];

function partsOf(name: ConvergenceName): unknown[] | null {
  return typeof name === "string" && name[0] === "[" ? JSON.parse(name) as unknown[] : null;
}

/** The serial of the activity that a name is made from, or null. */
export function activityIn(name: ConvergenceName): number | null {
  return typeof name === "number" ? name : (partsOf(name)?.[ACTIVITY] ?? null) as number | null;
}

/** Whether other nodes can come to the same name. An activity or an event is on one node only. */
export function isPortable(name: ConvergenceName): boolean {
  return activityIn(name) === null && (partsOf(name)?.[EVENT] ?? null) === null;
}

/** The name with the serials that its activity and its event have on another node. */
export function renamed(name: ConvergenceName, activity: number, event: number): ConvergenceName {
  const parts = partsOf(name);
  if (parts === null) return typeof name === "number" ? activity : name;
  if (parts[ACTIVITY] !== null) parts[ACTIVITY] = activity;
  if (parts[EVENT] !== null) parts[EVENT] = event;
  return JSON.stringify(parts);
}
