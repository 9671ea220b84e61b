// Just enough of an LDAP server to send answers that no real one sends at will.
import { createServer } from "node:net";
import { BerReader, BerWriter } from "ldapts";

const [SEARCH, ENTRY, REFERENCE, DONE, CONTROLS, SET] = [0x63, 0x64, 0x73, 0x65, 0xa0, 0x31];
/** The answer's tag and result code for StartTLS, a bind, a modify and a compare. */
const RESULTS = { 119: [0x78, 2], 96: [0x61, 0], 102: [0x67, 0], 110: [0x6f, 5] };
export const PAGING = "1.2.840.113556.1.4.319";
export const USABILITY = "1.3.6.1.4.1.42.2.27.9.5.8";

function nest(writer, tag, write) {
  writer.startSequence(tag);
  write();
  writer.endSequence();
}

function message(id, tag, write, controls = {}) {
  const writer = new BerWriter();
  nest(writer, undefined, () => {
    writer.writeInt(id);
    nest(writer, tag, () => write(writer));
    if (Object.keys(controls).length === 0) return;
    nest(writer, CONTROLS, () => {
      for (const [type, value] of Object.entries(controls))
        nest(writer, undefined, () => {
          writer.writeString(type);
          writer.writeBuffer(value, 0x04);
        });
    });
  });
  return writer.buffer;
}

function result(id, tag, code, controls) {
  const write = (writer) => {
    writer.writeEnumeration(code);
    writer.writeString("");
    writer.writeString("");
  };
  return message(id, tag, write, controls);
}

export function entry(id, dn, attributes, controls) {
  const write = (writer) => {
    writer.writeString(dn);
    nest(writer, undefined, () => {
      for (const [name, values] of Object.entries(attributes))
        nest(writer, undefined, () => {
          writer.writeString(name);
          nest(writer, SET, () => writer.writeStringArray([values].flat()));
        });
    });
  };
  return message(id, ENTRY, write, controls);
}

export const reference = (id, url) => message(id, REFERENCE, (writer) => writer.writeString(url));

/** Ends a search. A `cookie` says that another page follows. */
export function done(id, cookie = "") {
  const paging = new BerWriter();
  nest(paging, undefined, () => {
    paging.writeInt(0);
    paging.writeString(cookie);
  });
  return result(id, DONE, 0, { [PAGING]: paging.buffer });
}

/** `search` gets a message's ID and bytes, and gives the messages of the answer. `send` may change any answer. */
export function fakeLdapServer(search, send = (socket, bytes) => socket.write(bytes)) {
  return createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => {});
    socket.on("data", (requests) => {
      for (const reader = new BerReader(requests); reader.remain > 0 && socket.writable; ) {
        reader.readSequence();
        const end = reader.offset + reader.length;
        const [id, tag] = [reader.readInt(), reader.peek()];
        if (tag === SEARCH) send(socket, Buffer.concat(search(id, requests.subarray(reader.offset, end))));
        else if (RESULTS[tag]) send(socket, result(id, ...RESULTS[tag]));
        reader.offset = end;
      }
    });
  });
}

export const ldapTargetAt = (port, type = "openldap") => ({
  ...{ name: "directory", type, url: `ldap://127.0.0.1:${port}`, base: "dc=example" },
  ...{ bindDn: "cn=lockkeeper,dc=example", password: "the service's hush password" },
});
