// Kept apart from the schemas, so that the command line can use these without loading the schema library.

export const STATUS_FILTERS = ["active", "locked", "disabled", "pending"] as const;
export type StatusFilter = (typeof STATUS_FILTERS)[number];

export const ON = "com.soa.feature.enabled";
export const OFF = "com.soa.feature.disabled";
