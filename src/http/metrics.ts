import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { STATUS_EVENTS } from "../api/audit.js";
import type { FaultCode } from "../api/faults.js";
import type { Config } from "../config/config.js";
import { receiverHealth } from "../delivery/webhooks/receiver.js";
import { targetHealth } from "../targets/health/read.js";
import type { Site } from "../users/site.js";

export interface Outcome {
  method: string;
  /** The route's pattern, never the path: labels must stay few, and hold no IDs. */
  route: string;
  status: number;
  fault?: FaultCode;
  ms: number;
}

export interface Metrics {
  observe(outcome: Outcome): void;
  contentType: string;
  render(): Promise<string>;
}

const FAILED_LOGINS = new Set<FaultCode>(["bad-credentials", "account-locked", "account-disabled", "account-pending"]);

export function createMetrics(site: Site, { webhooks = [] }: Config): Metrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  // Gauges with a counter's name, which Prometheus's own check refuses. Each is the sum of the gauge without _total.
  for (const kind of ["handles", "requests", "resources"]) registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  const requests = new Counter({
    name: "lockkeeper_http_requests_total",
    help: "Requests answered.",
    labelNames: ["method", "route", "status"],
    registers,
  });
  const latency = new Histogram({
    name: "lockkeeper_http_request_duration_seconds",
    help: "Time from a request's headers to its answer.",
    labelNames: ["method", "route"],
    buckets: [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5],
    registers,
  });
  const statusChanges = new Counter({
    name: "lockkeeper_status_changes_total",
    help: "Status changes that this node committed.",
    labelNames: ["type"],
    registers,
  });
  const failedLogins = new Counter({
    name: "lockkeeper_failed_logins_total",
    help: "Refused password checks.",
    registers,
  });
  const backlog = new Gauge({
    name: "lockkeeper_webhook_backlog",
    help: "Events that a receiver has not yet taken.",
    labelNames: ["receiver", "url"],
    registers,
  });
  const receiptGauge = (state: string): Gauge =>
    new Gauge({
      name: `lockkeeper_target_${state}`,
      help: `Receipts that are ${state}.`,
      labelNames: ["target"],
      registers,
    });
  const [waiting, failing, unverified] = [receiptGauge("waiting"), receiptGauge("failing"), receiptGauge("unverified")];
  const notDone = new Gauge({
    name: "lockkeeper_target_not_done",
    help: "Locked or disabled users for whom the target is not done, for any reason.",
    labelNames: ["target"],
    registers,
  });
  const healthy = new Gauge({
    name: "lockkeeper_target_healthy",
    help: "0 if the target's health is failing, else 1.",
    labelNames: ["target"],
    registers,
  });
  for (const type of STATUS_EVENTS) statusChanges.inc({ type }, 0);
  site.audit.subscribe((types) => {
    for (const type of types) if (STATUS_EVENTS.includes(type)) statusChanges.inc({ type });
  });
  return {
    observe({ method, route, status, fault, ms }): void {
      requests.inc({ method, route, status });
      latency.observe({ method, route }, ms / 1000);
      if (fault && FAILED_LOGINS.has(fault)) failedLogins.inc();
    },
    contentType: registry.contentType,
    async render(): Promise<string> {
      // While the store is down these are left out, so that the other figures still show the outage.
      const health = await receiverHealth(site.db, webhooks).catch(() => []);
      const reach = await targetHealth(site.db.background, site.clock()).catch(() => []);
      for (const gauge of [backlog, waiting, failing, unverified, notDone, healthy]) gauge.reset();
      for (const { Name, Waiting, Failing, Unverified, NotDone, Health } of reach) {
        waiting.set({ target: Name }, Waiting);
        failing.set({ target: Name }, Failing);
        unverified.set({ target: Name }, Unverified);
        notDone.set({ target: Name }, NotDone);
        healthy.set({ target: Name }, Number(Health !== "failing"));
      }
      for (const [index, { URL, Waiting }] of health.entries()) backlog.set({ receiver: index + 1, url: URL }, Waiting);
      return registry.metrics();
    },
  };
}
