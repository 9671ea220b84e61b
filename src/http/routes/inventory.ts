import { NoParameters } from "../../api/fields.js";
import {
  LinkAccountRequest,
  ScanResponse,
  TargetAccountList,
  TargetAccountQuery,
  UserAccountList,
} from "../../api/inventory.js";
import { linkAccount, unlinkAccount } from "../../targets/inventory/links.js";
import { accountsOfTarget, accountsOfUser } from "../../targets/inventory/read.js";
import { requestScan } from "../../targets/inventory/scan-state.js";
import { writeAs } from "../../users/caller.js";
import { answers, type Call, pathParameter, type Route, route } from "../route.js";
import { targetOf } from "./targets.js";

async function accountList({
  site,
  services,
  userId,
}: Pick<Call, "site" | "services" | "userId">): Promise<UserAccountList> {
  return { Accounts: await accountsOfUser(site.db, services.targets, userId) };
}

const ofUser = { access: "admin", query: NoParameters, answer: answers.json(UserAccountList) } as const;

export const inventoryRoutes: Route[] = [
  route({
    id: "scanTarget",
    summary: "Start to list all of a target's accounts",
    description: "It answers at once, and joins a scan that runs. Follow it in LastScan of GET /api/targets.",
    method: "POST",
    path: "/api/targets/{Name}/scan",
    access: "admin",
    query: NoParameters,
    answer: answers.json(ScanResponse),
    faults: ["not-found"],
    async handle(call) {
      const { name } = targetOf(call);
      return { LastScan: await writeAs(call.site, call.caller, {}, (tx, { time }) => requestScan(tx, name, time)) };
    },
  }),
  route({
    id: "getTargetAccounts",
    summary: "List the accounts that a target's last scan found, by name",
    method: "GET",
    path: "/api/targets/{Name}/accounts",
    access: "admin",
    query: TargetAccountQuery,
    answer: answers.json(TargetAccountList),
    faults: ["not-found"],
    handle: (call) => accountsOfTarget(call.site.db.background, targetOf(call), call.query, call.site.clock()),
  }),
  route({
    ...ofUser,
    id: "getUserAccounts",
    summary: "List a user's accounts at the targets",
    method: "GET",
    path: "/api/users/{UserID}/accounts",
    handle: accountList,
  }),
  route({
    ...ofUser,
    id: "linkAccount",
    summary: "Link an account at a target to a user",
    description: "If the user is locked or disabled, the account is blocked at once.",
    method: "POST",
    path: "/api/users/{UserID}/accounts",
    fresh: "sensitive",
    body: LinkAccountRequest,
    faults: ["not-found", "not-registered", "wrong-state"],
    async handle(call) {
      await linkAccount(call.site, call.caller, call.userId, targetOf(call, call.body.Target), call.body.ID);
      return accountList(call);
    },
  }),
  route({
    ...ofUser,
    id: "unlinkAccount",
    summary: "End a link to an account at a target",
    description: "If the user is locked or disabled, the account is restored, unless it has their address.",
    method: "DELETE",
    path: "/api/users/{UserID}/accounts/{LinkID}",
    fresh: "sensitive",
    faults: ["not-found"],
    async handle(call) {
      await unlinkAccount(call.site, call.caller, call.userId, pathParameter(call.request, "LinkID"));
      return accountList(call);
    },
  }),
];
