const ODD_BYTES = [0x00, 0x01, 0x04, 0x30, 0x31, 0x7f, 0x80, 0x81, 0x82, 0x84, 0x85, 0xa0, 0xff];
const ODD_VALUES = [
  null,
  true,
  false,
  0,
  -1,
  1.5,
  1e300,
  "",
  " ",
  "\0",
  "true",
  "x".repeat(5000),
  [],
  [null],
  [[]],
  {},
];
const ODD_HEADERS = ["", "-1", "0", "1e99", "soon", "<>", '<http://[>; rel="next"', "Thu, 01 Jan 1970 00:00:00 GMT"];
const HEADERS = ["retry-after", "link", "date", "x-rate-limit-reset", "dpop-nonce", "www-authenticate"];

export function mutateBytes(random, original) {
  let bytes = Buffer.from(original);
  for (let count = 1 + random.upTo(2); count > 0 && bytes.length > 0; count--) {
    const at = random.upTo(bytes.length - 1);
    const splice = (removed, added) =>
      Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
    bytes = random.pick([
      () => splice(1, [random.pick(ODD_BYTES)]),
      () => splice(1, [random.upTo(255)]),
      () => splice(1, [bytes[at] + random.pick([-2, -1, 1, 2, 30])]),
      () => splice(1, [0x84, random.pick([0x00, 0x7f, 0xff]), 0xff, 0xff, 0xff]),
      () => splice(1 + random.upTo(8), []),
      () => splice(0, bytes.subarray(random.upTo(at), at)),
      () => bytes.subarray(0, at),
    ])();
  }
  return bytes;
}

/** Replaces or removes one value, at any depth. */
function mutateValue(random, value) {
  const keys = value !== null && typeof value === "object" ? Object.keys(value) : [];
  if (keys.length === 0 || random.chance(15)) return random.chance(15) ? undefined : random.pick(ODD_VALUES);
  const key = random.pick(keys);
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: mutateValue(random, value[key]) });
}

export function mutateHttpAnswer(random, answer) {
  const { text, headers } = answer;
  const inValue = () => ({ text: JSON.stringify(mutateValue(random, JSON.parse(text || "{}"))) ?? "" });
  const change = random.pick([
    ...Array(6).fill(inValue),
    () => ({ text: mutateBytes(random, text).toString() }),
    () => ({ status: random.pick([200, 204, 206, 301, 400, 401, 403, 404, 409, 429, 500, 503]) }),
    () => ({
      status: random.pick([answer.status, 429]),
      headers: { ...headers, [random.pick(HEADERS)]: random.pick(ODD_HEADERS) },
    }),
  ]);
  return { ...answer, ...change() };
}
