import { type Static, Type } from "typebox";
import { CLOSED, oneOf } from "./fields.js";
import { SITE_ADMIN } from "./users.js";

export const SiteInfo = Type.Object(
  {
    Tenant: Type.String(),
    SelfSignup: Type.Boolean(),
    Mail: Type.Boolean(),
    CookieDomain: Type.String({ description: "Empty where the login is not shared with sibling hosts." }),
  },
  { title: "SiteInfo" },
);
export type SiteInfo = Static<typeof SiteInfo>;

export const WebhookList = Type.Object(
  {
    Webhooks: Type.Array(
      Type.Object({
        URL: Type.String({ description: "Without credentials or query." }),
        Waiting: Type.Integer({ description: "Events not yet delivered." }),
        LastError: Type.Optional(Type.String({ description: "Present while deliveries fail." })),
      }),
    ),
  },
  { title: "WebhookList" },
);
export type WebhookList = Static<typeof WebhookList>;
export type WebhookHealth = WebhookList["Webhooks"][number];

export const CheckQuery = Type.Object(
  {
    role: Type.Optional(oneOf([SITE_ADMIN], "Lets only Site Admins in.")),
    redirect: Type.Optional(Type.Boolean({ description: "Answers 302 to the login page in place of 401." })),
  },
  CLOSED,
);
