import type { IncomingMessage } from "node:http";
import { Fault, invalid } from "../api/faults.js";
import { LIMITS } from "../api/limits.js";
import { encodingNamed } from "../common/encoding.js";
import { quote } from "../common/text.js";
import { SECOND } from "../common/time.js";
import type { BodyType } from "./media/decode.js";
import { type BodyFormat, MEDIA_TYPES } from "./media/types.js";

/** How long a client may pause in the middle of a request. */
export const STALL_SECONDS = 5;

export class Stalled extends Fault {
  constructor() {
    super("invalid-request", "The request stalled: it did not arrive whole in time. Check Content-Length.");
  }
}

function tooLarge(): Fault {
  return new Fault("too-large", "The body is larger than 1 MiB.");
}

export function bodyType({ headers }: IncomingMessage, formats: readonly BodyFormat[]): BodyType {
  const header = headers["content-type"] ?? "";
  const type = (header.split(";", 1)[0] ?? "").trim().toLowerCase();
  const format = formats.find((candidate) => MEDIA_TYPES[candidate].includes(type));
  if (!format) {
    const given = type === "" ? "is missing" : `${quote(type)} is not read here`;
    const valid = formats.flatMap((candidate) => MEDIA_TYPES[candidate]).join(", ");
    throw new Fault("unsupported-media-type", `Content-Type ${given}. Use one of: ${valid}.`);
  }
  if ((headers["content-encoding"] ?? "identity").toLowerCase() !== "identity") {
    throw new Fault("unsupported-media-type", "Content-Encoding is not supported. Send the body uncompressed.");
  }
  const charset = /;\s*charset\s*=\s*"?([^";\s]+)/i.exec(header)?.[1];
  const encoding = charset === undefined ? undefined : encodingNamed(charset);
  if (charset !== undefined && !encoding) {
    throw new Fault("unsupported-media-type", `The charset ${quote(charset)} is unknown. Use UTF-8.`);
  }
  return { format, encoding };
}

/** Refuses a body as soon as it is known to be too large. The rest is discarded, so the client can read the fault. */
export function readBytes(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > LIMITS.bodyBytes) return reject(tooLarge());
    const chunks: Buffer[] = [];
    let size = 0;
    const fail = (fault: Fault): void => {
      clearTimeout(stall);
      request.off("data", collect);
      reject(fault);
    };
    const stall = setTimeout(() => fail(new Stalled()), STALL_SECONDS * SECOND);
    const collect = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > LIMITS.bodyBytes) {
        fail(tooLarge());
      } else {
        chunks.push(chunk);
        stall.refresh();
      }
    };
    request.on("data", collect);
    request.on("error", () => fail(invalid("The connection closed before the whole body arrived.")));
    request.on("end", () => {
      clearTimeout(stall);
      resolve(Buffer.concat(chunks));
    });
  });
}
