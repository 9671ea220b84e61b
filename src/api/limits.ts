export const LIMITS = {
  bodyBytes: 1024 * 1024,
  nesting: 32,
  comments: 4000,
  name: 64,
  /** Room for first and last name joined. */
  profileText: 128,
  email: 320,
  passwordMin: 8,
  passwordMax: 256,
  page: 500,
  bulk: 10_000,
} as const;
