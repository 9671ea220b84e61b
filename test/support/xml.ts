import { SaxesParser } from "saxes";

export const USER_NAMESPACE = "http://soa.com/xsd/user/1.0";
export const XML = { "Content-Type": "application/xml" };

export function toXml(root, fields) {
  const escaped = (value) => String(value).replace(/[&<>\r]/g, (character) => `&#${character.charCodeAt(0)};`);
  const children = Object.entries(fields).map(([name, value]) => `<${name}>${escaped(value)}</${name}>`);
  return `<${root} xmlns="${USER_NAMESPACE}">${children.join("")}</${root}>`;
}

export function fromXml(text) {
  const parser = new SaxesParser({ xmlns: true });
  const elements = [];
  parser.on("opentag", ({ local, uri }) => elements.push({ name: local, uri, text: "" }));
  parser.on("text", (content) => {
    if (elements.length > 0) elements.at(-1).text += content;
  });
  parser.write(text).close();
  const [root, ...children] = elements;
  const namespaces = [...new Set(elements.map(({ uri }) => uri))];
  return { root: root.name, namespaces, fields: Object.fromEntries(children.map((child) => [child.name, child.text])) };
}
