import { Store, useStore } from "./store.js";

const current = new Store(new URL(location.href));
addEventListener("popstate", () => current.set(new URL(location.href)));

export function useLocation(): URL {
  return useStore(current);
}

export function navigate(to: string, how: "push" | "replace" = "push"): void {
  const url = new URL(to, location.href);
  if (url.pathname !== location.pathname) scrollTo(0, 0);
  history[how === "push" ? "pushState" : "replaceState"](null, "", url);
  current.set(url);
}

/** This page's address with some parameters changed. An empty one is left out. */
export function withParameters(changes: Record<string, string>): string {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") url.searchParams.delete(name);
    else url.searchParams.set(name, value);
  }
  return url.pathname + url.search;
}

/** The search, filter and page to which the way back from a user leads. */
export const lastUserList: Store<string> = new Store("/users");

export function userPage(userId: string): string {
  return `/users/${encodeURIComponent(userId)}`;
}

/** Where to go after login, if it is this host or one that shares its cookies. Anything else could be phishing. */
export function safeDestination(next: string | null, cookieDomain: string): URL | undefined {
  if (!next || !URL.canParse(next, location.origin)) return undefined;
  const url = new URL(next, location.origin);
  const ours =
    url.hostname === location.hostname || (cookieDomain !== "" && `.${url.hostname}`.endsWith(`.${cookieDomain}`));
  const asSecure = url.protocol === "https:" || url.protocol === location.protocol;
  return ours && asSecure && url.username === "" ? url : undefined;
}
