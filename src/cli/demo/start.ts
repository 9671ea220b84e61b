import { join } from "node:path";
import { Lockkeeper } from "../../client/index.js";
import { DAY } from "../../common/time.js";
import { parseConfig } from "../../config/config.js";
import { PortInUse } from "../../server/network.js";
import { type RunningNode, startNode } from "../../server/start.js";
import { prepareStore, withSite } from "../../site/open.js";
import { generatePassword } from "../../users/passwords/hash.js";
import { ADMIN_EMAIL, addSamples, addUsers, DRILL_EMAIL, HISTORY_DAYS, PAYROLL_ADMIN, TENANT } from "./samples.js";

/** Further Lockkeepers play these. The payroll system lacks its test account, so its drill fails. */
const SYSTEMS = [
  { name: "wiki", adminEmail: ADMIN_EMAIL, withDrill: true },
  { name: "payroll", adminEmail: PAYROLL_ADMIN, withDrill: false },
] as const;

/** The failures at the payroll system are on purpose, and their warnings would bury the tour. */
const QUIET = { tenant: TENANT, logLevel: "error" };

export interface Demo {
  url: string;
  wikiUrl: string;
  adminPassword: string;
  /** Shared by all the sample users. */
  userPassword: string;
  close(): Promise<void>;
}

async function makeToken({ url }: RunningNode, adminEmail: string, adminPassword: string): Promise<string> {
  const client = new Lockkeeper(url);
  const { userFDN } = await client.login(adminEmail, adminPassword);
  return (await client.tokens.create(userFDN, { Name: "Lockkeeper", Scopes: ["scim"] })).Token;
}

async function scanAndDrill({ url }: RunningNode, adminPassword: string): Promise<void> {
  const client = new Lockkeeper(url);
  await client.login(ADMIN_EMAIL, adminPassword);
  await Promise.all(SYSTEMS.flatMap(({ name }) => [client.targets.scan(name), client.targets.drill(name)]));
  await client.logout();
}

/** Reads nothing from the environment, so that it can never touch a real site. */
export async function startDemo(dataDir: string, port: number, orAnyPort: boolean): Promise<Demo> {
  const [adminPassword, userPassword] = [generatePassword(), generatePassword()];
  const running: RunningNode[] = [];
  const close = async (): Promise<void> => {
    for (const node of running.toReversed()) await node.close();
  };
  try {
    const targets: object[] = [];
    for (const { name, adminEmail, withDrill } of SYSTEMS) {
      const theirs = parseConfig({ ...QUIET, adminEmail, adminPassword, dataDir: join(dataDir, name), port: "0" });
      await prepareStore(theirs, Date.now);
      await withSite(theirs, "command", (site) => addUsers(site, userPassword, { withDrill }));
      const system = await startNode(theirs);
      running.push(system);
      const token = await makeToken(system, adminEmail, adminPassword);
      targets.push({ name, type: "scim", url: `${system.url}/scim/v2`, token, drill: { address: DRILL_EMAIL } });
    }
    const ours = { adminEmail: ADMIN_EMAIL, adminPassword, dataDir, targets: JSON.stringify(targets) };
    const config = parseConfig({ ...QUIET, ...ours });
    let behind = (HISTORY_DAYS + 2) * DAY;
    const hooks = { clock: () => Date.now() - behind };
    const setClock = (time: number): void => {
      behind = Date.now() - time;
    };
    const node = await startNode({ ...config, port }, hooks).catch((error: unknown) => {
      if (orAnyPort && error instanceof PortInUse) return startNode({ ...config, port: 0 }, hooks);
      throw error;
    });
    running.push(node);
    await withSite(config, "command", (site) => addSamples(site, userPassword, setClock));
    await scanAndDrill(node, adminPassword);
    return { url: node.url, wikiUrl: running[0]?.url ?? "", adminPassword, userPassword, close };
  } catch (error) {
    await close();
    throw error;
  }
}
