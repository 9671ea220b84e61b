import { expect } from "vitest";

export const lastScan = async (caller, name) =>
  (await caller.get("/api/targets")).body.Targets.find(({ Name }) => Name === name).LastScan;

export async function finishedScan(caller, name, timeout = 30_000) {
  await expect.poll(async () => (await lastScan(caller, name))?.Finished, { interval: 30, timeout }).toBeDefined();
  return lastScan(caller, name);
}

/** Makes a scan that starts now, and resolves to its result. */
export async function scan(caller, name) {
  if (await lastScan(caller, name)) await finishedScan(caller, name);
  expect((await caller.post(`/api/targets/${name}/scan`)).outcome).toBe("200");
  return finishedScan(caller, name);
}

export const accountsAt = async (caller, name, query = "") =>
  (await caller.get(`/api/targets/${name}/accounts?${query}`)).body.Accounts;

/** Each account's finding by its name. */
export const findingsAt = async (caller, name) =>
  Object.fromEntries(
    (await accountsAt(caller, name, "count=500")).flatMap(({ Name, Finding }) => (Finding ? [[Name, Finding]] : [])),
  );

export const accountsOf = async (caller, user) => (await caller.get(`/api/users/${user.id}/accounts`)).body.Accounts;

export const link = (caller, user, Target, ID, Move) =>
  caller.post(`/api/users/${user.id}/accounts`, { Target, ID, Move });

export async function unlink(caller, user, ID) {
  const { LinkID } = (await accountsOf(caller, user)).find((account) => account.ID === ID);
  return caller.delete(`/api/users/${user.id}/accounts/${LinkID}`);
}

/** The users whom a search finds, by name. */
export async function search(caller, q) {
  const query = new URLSearchParams({ q, count: "500", sortBy: "com.soa.sort.order.alphabetical" });
  const { item } = (await caller.get(`/api/search?${query}`)).body.channel;
  return item.map(({ guid, Email, description }) => ({ id: guid.value, email: Email, name: description }));
}

export const dismiss = (caller, user, Target, ID) =>
  caller.post(`/api/users/${user.id}/accounts/dismiss`, { Target, ID });

export const ignore = (caller, name, ID, Ignored = true) =>
  caller.put(`/api/targets/${name}/accounts/ignored`, { ID, Ignored });

export const accessOf = async (caller, user) => (await caller.get(`/api/users/${user.id}/receipts`)).body;

/** The names of a user's possible accounts. */
export const possibleOf = async (caller, user) =>
  (await caller.get(`/api/users/${user.id}/accounts`)).body.Possible.map(({ Name }) => Name);
