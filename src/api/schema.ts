// Builds JSON Schemas that carry their TypeScript type, so that one definition gives validation, types and OpenAPI.
// TypeBox does the same, but loading it took a quarter of the server's start.

declare const VALUE: unique symbol;
const OPTIONAL: unique symbol = Symbol("optional");

/** The parts of JSON Schema that the API uses. */
export interface Keywords {
  title?: string;
  description?: string;
  type?: string;
  format?: string;
  pattern?: string;
  enum?: readonly string[];
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
  required?: readonly string[];
  additionalProperties?: false | Schema;
  items?: Schema;
  minimum?: number;
  maximum?: number;
  minLength?: number;
  maxLength?: number;
  minItems?: number;
  maxItems?: number;
}

export interface Schema<Value = unknown> extends Keywords {
  /** Exists for the compiler alone. */
  [VALUE]?: Value;
}

export interface Optional<Value> extends Schema<Value> {
  [OPTIONAL]: true;
}

/** The type of the values that a schema describes. */
export type Static<Of> = Of extends Schema<infer Value> ? Value : never;

type Fields = Record<string, Schema>;
type OptionalNames<Of> = { [Name in keyof Of]: Of[Name] extends Optional<unknown> ? Name : never }[keyof Of];
type Flat<Of> = { [Name in keyof Of]: Of[Name] } & {};
type ObjectOf<Of extends Fields> = Flat<
  { -readonly [Name in Exclude<keyof Of, OptionalNames<Of>>]: Static<Of[Name]> } & {
    -readonly [Name in OptionalNames<Of>]?: Static<Of[Name]>;
  }
>;

export function text(keywords: Keywords = {}): Schema<string> {
  return { type: "string", ...keywords };
}

export function flag(keywords: Keywords = {}): Schema<boolean> {
  return { type: "boolean", ...keywords };
}

export function integer(keywords: Keywords = {}): Schema<number> {
  return { type: "integer", ...keywords };
}

export function oneOf<const Values extends readonly string[]>(
  values: Values,
  description?: string,
): Schema<Values[number]> {
  return { type: "string", enum: values, description };
}

export function anyOf<Choices extends Schema[]>(...choices: Choices): Schema<Static<Choices[number]>> {
  return { anyOf: choices };
}

export function list<Item>(items: Schema<Item>, keywords: Keywords = {}): Schema<Item[]> {
  return { type: "array", items, ...keywords };
}

export function dictionary<Item>(items: Schema<Item>, keywords: Keywords = {}): Schema<Record<string, Item>> {
  return { type: "object", additionalProperties: items, ...keywords };
}

export function optional<Value>(schema: Schema<Value>): Optional<Value> {
  return { ...schema, [OPTIONAL]: true };
}

export function object<Of extends Fields>(properties: Of, keywords: Keywords = {}): Schema<ObjectOf<Of>> {
  const required = Object.entries(properties).flatMap(([name, field]) => (OPTIONAL in field ? [] : [name]));
  return { type: "object", properties, required, ...keywords };
}
