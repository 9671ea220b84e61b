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
import { targetHealth } from "../../targets/health/read.js";
import { accessOf, receiptsOfTarget } from "../../targets/receipts/read.js";
import { releaseHolds } from "../../targets/receipts/release.js";
import { syncTarget } from "../../targets/registry.js";
import { type ConfiguredTarget, configuredTargets } from "../../targets/rules.js";
import type { Target } from "../../targets/target.js";
import { answers, type Call, pathParameter, type Route, route } from "../route.js";

type TargetCall = Pick<Call, "site" | "services" | "request">;

/** As the store has it, which is the same on every node. */
export async function targetOf(
  { site, request }: TargetCall,
  name: string = pathParameter(request, "Name"),
): Promise<ConfiguredTarget> {
  const targets = await configuredTargets(site.db);
  const target = targets.find(({ row }) => row.name === name);
  if (target) return target;
  const known = targets.map(({ row }) => row.name).join(", ") || "none";
  throw new Fault("not-found", `There is no target ${quote(name)}. The site has: ${known}.`);
}

/** With this node's means to reach it. */
async function reachableTarget(call: TargetCall): Promise<Target> {
  const { row } = await targetOf(call);
  const target = call.services.targets.find(({ fingerprint }) => fingerprint === row.fingerprint);
  if (target) return target;
  throw new Fault(
    "wrong-state",
    `Another node has started with another configuration of ${row.name}. Restart this one with that, or ask that node.`,
  );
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
    handle: ({ site, userId }) => accessOf(site, userId),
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
      return accessOf(call.site, call.userId);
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
    handle: async ({ site }) => ({ Targets: await targetHealth(site.db.background, site.clock()) }),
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
      Receipts: await receiptsOfTarget(call.site.db.background, await targetOf(call), call.query, call.site.clock()),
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
    faults: ["not-found", "wrong-state"],
    answer: answers.json(TargetCheck),
    async handle(call) {
      // Loaded here, like the drill below, since a site without targets never needs it.
      const { checkTarget } = await import("../../targets/health/check.js");
      return checkTarget(call.site, await reachableTarget(call), call.body.Email?.trim());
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
      const target = await reachableTarget(call);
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
      Count: await syncTarget(call.site, call.caller, await targetOf(call), call.body.DryRun ?? false),
    }),
  }),
];
