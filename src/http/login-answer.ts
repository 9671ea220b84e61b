import type { LoginResponse } from "../api/login.js";
import { truncate } from "../common/text.js";
import { LONGEST_COOKIE, type Login } from "../login/enter.js";
import type { Visitor } from "../login/visitor.js";
import { idleEnd, latestEnd } from "../sessions/lifetime.js";
import type { Call } from "./route.js";

type Exchange = Pick<Call, "services" | "request" | "headers">;

export function visitorOf({ services, request }: Exchange): Visitor {
  const { headers, socket } = request;
  return {
    address: truncate(request.ip ?? "", 64),
    userAgent: truncate(headers["user-agent"] ?? "", 256),
    deviceToken: services.cookies.deviceToken(headers),
    log: services.log,
    // Only browsers send this header. A script may keep several logins in one cookie jar.
    replaces: headers["sec-fetch-site"] === undefined ? [] : services.cookies.authTokens(headers),
    isGone: () => socket.destroyed,
  };
}

export function addCookies({ headers }: Exchange, ...cookies: string[]): void {
  headers["set-cookie"] = [headers["set-cookie"] ?? [], cookies].flat();
}

export function setDeviceCookie(exchange: Exchange, token: string | undefined): void {
  if (token !== undefined) addCookies(exchange, exchange.services.cookies.issueDevice(token, LONGEST_COOKIE));
}

export function setCookies(exchange: Exchange, login: Pick<Login, "token" | "times" | "deviceToken">): void {
  addCookies(exchange, ...exchange.services.cookies.issue(login.token, login.times.expires_at));
  setDeviceCookie(exchange, login.deviceToken);
}

export function toProgress({ pendingTasks }: Login): Pick<LoginResponse, "loginState" | "pendingTasks"> {
  if (pendingTasks.length === 0) return { loginState: "login.complete" };
  return { loginState: "login.inprocess", pendingTasks: [...pendingTasks] };
}

export function toLoginResponse(login: Login, tenant: string): LoginResponse {
  const { user, times, policy } = login;
  const { loginState, pendingTasks } = toProgress(login);
  return {
    userName: user.userName,
    userFDN: user.id,
    status: "success",
    loginState,
    loginDomainID: `siteusers.${tenant}`,
    pendingNotifications: 0,
    authTokenValidUntil: new Date(latestEnd(times, policy)).toISOString(),
    sessionValidUntil: new Date(idleEnd(times, policy)).toISOString(),
    pendingTasks,
  };
}
