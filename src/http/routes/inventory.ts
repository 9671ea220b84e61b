import { NoParameters } from "../../api/fields.js";
import {
  DismissAccountRequest,
  IgnoreAccountRequest,
  IgnoredAccount,
  LinkAccountRequest,
  ScanResponse,
  TargetAccountList,
  TargetAccountQuery,
  UserAccountList,
} from "../../api/inventory.js";
import { dismissAccount, ignoreAccount, linkAccount, unlinkAccount } from "../../targets/inventory/links.js";
import { accountsOfTarget, accountsOfUser } from "../../targets/inventory/read.js";
import { requestScan } from "../../targets/inventory/scan-state.js";
import { writeAs } from "../../users/caller.js";
import { answers, type Call, pathParameter, type Route, route } from "../route.js";
import { targetOf } from "./targets.js";

function accountList({ site, userId }: Pick<Call, "site" | "userId">): Promise<UserAccountList> {
  return accountsOfUser(site.db, userId, site.clock());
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
      const { name } = (await targetOf(call)).rules;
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
    handle: async (call) =>
      accountsOfTarget(call.site.db.background, (await targetOf(call)).rules, call.query, call.site.clock()),
  }),
  route({
    id: "ignoreAccount",
    summary: "Mark an account without an owner as no person's, or take that back",
    description: "An ignored account is no finding, and is nobody's possible account.",
    method: "PUT",
    path: "/api/targets/{Name}/accounts/ignored",
    access: "admin",
    query: NoParameters,
    fresh: "sensitive",
    body: IgnoreAccountRequest,
    answer: answers.json(IgnoredAccount),
    faults: ["not-found", "wrong-state"],
    async handle(call) {
      const { ID: accountId, Ignored: isIgnored, Comments: comments } = call.body;
      return ignoreAccount(call.site, call.caller, (await targetOf(call)).rules.name, {
        accountId,
        isIgnored,
        comments,
      });
    },
  }),
  route({
    ...ofUser,
    id: "getUserAccounts",
    summary: "List a user's accounts at the targets, and those that may be theirs",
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
      const { Target, ID: accountId, Move: move = false } = call.body;
      await linkAccount(call.site, call.caller, call.userId, await targetOf(call, Target), { accountId, move });
      return accountList(call);
    },
  }),
  route({
    ...ofUser,
    id: "dismissAccount",
    summary: "Say that an account is not this user's",
    description: "It holds until an admin links the account to them. Our block for this user ends.",
    method: "POST",
    path: "/api/users/{UserID}/accounts/dismiss",
    fresh: "sensitive",
    body: DismissAccountRequest,
    faults: ["not-found", "own-account", "wrong-state"],
    async handle(call) {
      const { rules } = await targetOf(call, call.body.Target);
      await dismissAccount(call.site, call.caller, call.userId, rules.name, call.body.ID);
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
