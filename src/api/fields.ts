import { type TInteger, type TOptional, type TString, type TUnsafe, Type } from "typebox";
import { LIMITS } from "./limits.js";

/** Our own routes refuse fields that they do not know; Akana's ignore them. */
export const CLOSED = { additionalProperties: false } as const;

export function oneOf<const Values extends readonly string[]>(
  values: Values,
  description?: string,
): TUnsafe<Values[number]> {
  return Type.Unsafe<Values[number]>({ type: "string", enum: values, description });
}

export function wholeNumber(minimum: number, maximum: number, description: string): TOptional<TInteger> {
  return Type.Optional(Type.Integer({ minimum, maximum, description }));
}

export function dateTime(description?: string): TString {
  return Type.String({ format: "date-time", description });
}

export const Name = Type.String({ minLength: 1, maxLength: LIMITS.name, pattern: "\\S" });
export const ProfileText = Type.String({ maxLength: LIMITS.profileText });
export const Email = Type.String({ format: "email", maxLength: LIMITS.email });
export const NewPassword = Type.String({
  minLength: LIMITS.passwordMin,
  maxLength: LIMITS.passwordMax,
  description: "Must not be the user's e-mail address.",
});
export const Comments = Type.Optional(
  Type.String({ maxLength: LIMITS.comments, description: "The reason, kept in the audit log as sent." }),
);
export const Empty = Type.Object({});
export const NoParameters = Type.Object({}, CLOSED);
