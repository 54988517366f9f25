export * from "./housekeeping/activities.ts";
export * from "./housekeeping/names.ts";
export * from "./housekeeping/sbb_entities.ts";
export * from "./housekeeping/sessions.ts";
export * from "./housekeeping/timers.ts";
export * from "./housekeeping/usage.ts";
