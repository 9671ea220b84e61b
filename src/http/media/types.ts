import Negotiator from "negotiator";

export type BodyFormat = "json" | "xml" | "form";

const VERSIONS = [71, 72, 80, 81];

/** Every version means the same. The first type of a format is its plain one. */
export const MEDIA_TYPES: Record<BodyFormat, readonly string[]> = {
  json: ["application/json", ...VERSIONS.map((version) => `application/vnd.soa.v${version}+json`)],
  xml: ["application/xml", ...VERSIONS.map((version) => `application/vnd.soa.v${version}+xml`), "text/xml"],
  form: ["application/x-www-form-urlencoded"],
};

export const JSON_AND_XML: readonly string[] = [...MEDIA_TYPES.json, ...MEDIA_TYPES.xml];

/** The offered type that an Accept header likes best, if it allows any. */
export function negotiate(accept: string | undefined, offered: readonly string[]): string | undefined {
  if (accept === undefined || accept === "*/*" || accept.trim() === "") return offered[0];
  if (offered.includes(accept)) return accept;
  // A parameter in Accept matches only if the offer has it too, and our answers are all UTF-8.
  const offers = offered.map((type) => `${type};charset=utf-8`);
  return new Negotiator({ headers: { accept } }).mediaType(offers)?.split(";")[0];
}

export function isXml(type: string): boolean {
  return type.endsWith("xml");
}
