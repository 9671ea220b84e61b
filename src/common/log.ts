/** The part of a logger that the server uses. Details never hold a password, cookie or code. */
export type Log = Record<"debug" | "info" | "warn" | "error", (details: object, message: string) => void>;
