import { Fault } from "../../api/faults.js";
import { NoParameters } from "../../api/fields.js";
import {
  DrillResult,
  ReceiptList,
  ReceiptQuery,
  ReleaseRequest,
  SyncRequest,
  SyncResponse,
  TargetCheck,
  TargetCheckRequest,
  TargetList,
  TargetReceiptList,
} from "../../api/targets.js";
import { quote } from "../../common/text.js";
import { targetHealth } from "../../targets/health/state.js";
import { receiptsOfTarget, receiptsOfUser } from "../../targets/receipts/read.js";
import { releaseHolds } from "../../targets/receipts/release.js";
import { verdictOf } from "../../targets/receipts/verdict.js";
import { syncTarget } from "../../targets/registry.js";
import type { Target } from "../../targets/target.js";
import { findUser, requireEverKnown } from "../../users/queries.js";
import { answers, type Call, pathParameter, type Route, route } from "../route.js";

export function targetOf(
  { services: { targets }, request }: Pick<Call, "services" | "request">,
  name: string = pathParameter(request, "Name"),
): Target {
  const target = targets.find((candidate) => candidate.name === name);
  if (target) return target;
  const known = targets.map((candidate) => candidate.name).join(", ") || "none";
  throw new Fault("not-found", `There is no target ${quote(name)}. LOCKKEEPER_TARGETS has: ${known}.`);
}

async function receiptList({
  site,
  services,
  userId,
}: Pick<Call, "site" | "services" | "userId">): Promise<ReceiptList> {
  const user = await findUser(site.db, userId);
  const Receipts = await receiptsOfUser(site.db, services.targets, userId);
  if (!user && Receipts.length === 0) await requireEverKnown(site.db, userId);
  return { Receipts, Verdict: verdictOf(user, Receipts, services.targets, site.clock()) };
}

const ofTarget = { access: "admin", faults: ["not-found"] } as const;

export const targetRoutes: Route[] = [
  route({
    id: "getUserReceipts",
    summary: "Read how far a user's latest status change has reached each target",
    description: "Works for a deleted user too.",
    method: "GET",
    path: "/api/users/{UserID}/receipts",
    access: "admin",
    forLockScope: true,
    query: NoParameters,
    answer: answers.json(ReceiptList),
    handle: receiptList,
  }),
  route({
    ...ofTarget,
    id: "releaseHolds",
    summary: "End the holds on a user's blocks",
    description: "After the unlock this restores the accounts. Before it, the unlock will.",
    method: "POST",
    path: "/api/users/{UserID}/receipts/release",
    query: NoParameters,
    body: ReleaseRequest,
    answer: answers.json(ReceiptList),
    async handle(call) {
      await releaseHolds(call.site, call.caller, call.userId, call.body.Targets);
      return receiptList(call);
    },
  }),
  route({
    id: "listTargets",
    summary: "Read the health of each target",
    method: "GET",
    path: "/api/targets",
    access: "admin",
    query: NoParameters,
    answer: answers.json(TargetList),
    handle: async ({ site, services }) => ({ Targets: await targetHealth(site.db, services.targets) }),
  }),
  route({
    ...ofTarget,
    id: "getTargetReceipts",
    summary: "List a target's receipts, by UserID",
    method: "GET",
    path: "/api/targets/{Name}/receipts",
    query: ReceiptQuery,
    answer: answers.json(TargetReceiptList),
    handle: async (call) => ({
      Receipts: await receiptsOfTarget(call.site.db.background, targetOf(call).name, call.query),
    }),
  }),
  route({
    ...ofTarget,
    id: "checkTarget",
    summary: "Test a target's set-up, or look an address up there",
    description: "Changes nothing there, and counts as a probe.",
    method: "POST",
    path: "/api/targets/{Name}/check",
    query: NoParameters,
    changesNothing: true,
    body: TargetCheckRequest,
    answer: answers.json(TargetCheck),
    async handle(call) {
      // Loaded here, like the drill below, since a site without targets never needs it.
      const { checkTarget } = await import("../../targets/health/check.js");
      return checkTarget(call.site, targetOf(call), call.body.Email?.trim());
    },
  }),
  route({
    ...ofTarget,
    id: "drillTarget",
    summary: "Test a target by blocking and restoring its test account",
    description: "It answers when the drill is over, which with replicas can take minutes.",
    method: "POST",
    path: "/api/targets/{Name}/drill",
    query: NoParameters,
    answer: answers.json(DrillResult),
    faults: ["not-found", "wrong-state"],
    async handle(call) {
      const target = targetOf(call);
      if (!target.drill) {
        throw new Fault(
          "wrong-state",
          `${target.name} has no test account. Add "drill" to its entry in LOCKKEEPER_TARGETS.`,
        );
      }
      const { runDrill } = await import("../../targets/health/drill.js");
      const result = await runDrill({ ...call.services, target });
      if (!result) throw new Fault("wrong-state", `A drill of ${target.name} is under way. Try again when it is over.`);
      return result;
    },
  }),
  route({
    ...ofTarget,
    id: "syncTarget",
    summary: "Block all locked and disabled users at a target now",
    description:
      "This includes those who were locked or disabled before the target was configured, or who were imported as locked or disabled.",
    method: "POST",
    path: "/api/targets/{Name}/sync",
    query: NoParameters,
    body: SyncRequest,
    answer: answers.json(SyncResponse),
    handle: async (call) => ({
      Count: await syncTarget(call.site, call.caller, targetOf(call), call.body.DryRun ?? false),
    }),
  }),
];
