import { isAscii } from "node:buffer";
import { parse as parseForm } from "node:querystring";
import { invalid } from "../../api/faults.js";
import { encodingNamed, evidentEncoding, strictDecoder } from "../../common/encoding.js";
import { errorMessage } from "../../common/errors.js";
import { quote } from "../../common/text.js";
import type { BodyFormat } from "./types.js";
import { readXml } from "./xml.js";

export interface BodyType {
  format: BodyFormat;
  /** As named in Content-Type. */
  encoding?: string;
}

function declaredInXml(bytes: Buffer): string | undefined {
  const label = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)/.exec(bytes.toString("latin1", 0, 200))?.[1];
  if (label === undefined) return undefined;
  const encoding = encodingNamed(label);
  if (!encoding) throw invalid(`The XML declaration names an unknown encoding, ${quote(label)}. Use UTF-8.`);
  // It was just read as ASCII, so it is not UTF-16, as .NET declares for every document written to a string.
  return encoding.startsWith("utf-16") ? undefined : encoding;
}

function xmlEncoding(bytes: Buffer, inHeader: string | undefined): string | undefined {
  const declared = declaredInXml(bytes);
  // Believing the wrong one would store garbled text. For ASCII it does not matter.
  if (declared && inHeader && declared !== inHeader && !isAscii(bytes)) {
    throw invalid(`Content-Type says ${inHeader}, but the XML declaration says ${declared}. Make them agree.`);
  }
  return inHeader ?? declared;
}

function toText(bytes: Buffer, encoding = "utf-8"): string {
  try {
    return strictDecoder(encoding).decode(bytes);
  } catch {
    throw invalid(`The body is not valid ${encoding.toUpperCase()}. Send UTF-8, or name the charset in Content-Type.`);
  }
}

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid(`The body is not valid JSON: ${errorMessage(error)}`);
  }
}

function unescapeBytes(escaped: string): string {
  return escaped.replace(/%([0-9a-f]{2})/gi, (_escape, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

function readForm(bytes: Buffer, declared?: string): unknown {
  const evident = evidentEncoding(bytes);
  // Percent escapes stand for bytes, so each value is decoded after they are undone.
  const raw = (evident ? Buffer.from(toText(bytes, evident)) : bytes).toString("latin1").trim();
  const fields = parseForm(raw, "&", "=", { decodeURIComponent: unescapeBytes });
  const decode = (value = ""): string => toText(Buffer.from(value, "latin1"), evident ? "utf-8" : declared);
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [name, Array.isArray(value) ? value : decode(value)]),
  );
}

/** Turns a body into fields. Its encoding is what its first bytes prove, else what is declared, else UTF-8. */
export function decodeBody(bytes: Buffer, { format, encoding }: BodyType, xmlRoot: string): unknown {
  if (bytes.length === 0) throw invalid(`The body is empty. Send a ${xmlRoot}.`);
  if (format === "form") return readForm(bytes, encoding);
  const text = toText(bytes, evidentEncoding(bytes) ?? (format === "xml" ? xmlEncoding(bytes, encoding) : encoding));
  return format === "xml" ? readXml(text, xmlRoot) : readJson(text);
}
