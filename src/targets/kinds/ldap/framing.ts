import { BerReader } from "ldapts";

// ldapts 8.2 trusts the lengths and tags inside an answer, and a wrong one makes it loop until memory runs out. So it
// is given only whole messages that have the shape which RFC 4511 prescribes.

const [BOOLEAN, INTEGER, STRING, ENUMERATED, SEQUENCE, SET, CONTROLS] = [0x01, 0x02, 0x04, 0x0a, 0x30, 0x31, 0xa0];
const [ENTRY, REFERENCE] = [0x64, 0x73];
/** The answers to a bind, a search, a modify, a compare and an extended request. */
const RESULTS = [0x61, 0x65, 0x67, 0x6f, 0x78];

function malformed(): never {
  throw new Error("The target's answer is not valid LDAP.");
}

/** Reads the tag and length of an element that must end by `limit`, and returns where it ends. */
function enter(reader: BerReader, limit: number, tag?: number): number {
  const found = reader.offset < limit ? reader.readSequence() : null;
  const end = reader.offset + reader.length;
  if (found === null || (tag !== undefined && found !== tag) || reader.length < 0 || end > limit) malformed();
  return end;
}

function skip(reader: BerReader, limit: number, tag?: number): void {
  reader.offset = enter(reader, limit, tag);
}

function skipAll(reader: BerReader, limit: number, tag?: number): void {
  while (reader.offset < limit) skip(reader, limit, tag);
}

function requireEnd(reader: BerReader, end: number): void {
  if (reader.offset !== end) malformed();
}

function checkEntry(reader: BerReader, limit: number): void {
  skip(reader, limit, STRING);
  for (const listEnd = enter(reader, limit, SEQUENCE); reader.offset < listEnd; ) {
    const end = enter(reader, listEnd, SEQUENCE);
    skip(reader, end, STRING);
    skipAll(reader, enter(reader, end, SET), STRING);
    requireEnd(reader, end);
  }
}

function checkControls(reader: BerReader, limit: number): void {
  while (reader.offset < limit) {
    const end = enter(reader, limit, SEQUENCE);
    skip(reader, end, STRING);
    for (const tag of [BOOLEAN, STRING]) if (reader.offset < end && reader.peek() === tag) skip(reader, end);
    requireEnd(reader, end);
  }
}

/** Returns the message's ID. */
function checkMessage(message: Buffer): number {
  const reader = new BerReader(message);
  const limit = enter(reader, message.length, SEQUENCE);
  const id = (reader.peek() === INTEGER ? reader.readInt() : null) ?? malformed();
  const operation = reader.peek() ?? 0;
  const end = enter(reader, limit);
  if (operation === ENTRY) checkEntry(reader, end);
  else if (operation === REFERENCE) skipAll(reader, end, STRING);
  else if (RESULTS.includes(operation)) {
    for (const tag of [ENUMERATED, STRING, STRING]) skip(reader, end, tag);
    skipAll(reader, end);
  } else malformed();
  requireEnd(reader, end);
  if (end < limit) checkControls(reader, enter(reader, limit, CONTROLS));
  requireEnd(reader, limit);
  return id;
}

/** Cuts what arrives on one connection into messages. */
export class Framer {
  private rest: Buffer = Buffer.alloc(0);

  /** Throws at the first message that is malformed. */
  *take(chunk: Buffer): Generator<{ id: number; message: Buffer }> {
    this.rest = this.rest.length === 0 ? chunk : Buffer.concat([this.rest, chunk]);
    for (;;) {
      const reader = new BerReader(this.rest);
      if (reader.readSequence(SEQUENCE) === null || reader.length > reader.remain) return;
      if (reader.length < 0) malformed();
      const message = this.rest.subarray(0, reader.offset + reader.length);
      this.rest = this.rest.subarray(message.length);
      yield { id: checkMessage(message), message };
    }
  }
}
