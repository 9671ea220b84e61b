import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isFault } from "../../../src/client/index.js";
import { DirectoryNotices } from "../../components/directory-warnings.js";
import { Loaded, Notice } from "../../components/feedback.js";
import { PageHeading } from "../../components/frames.js";
import { Link } from "../../components/link.js";
import { LoginsCard } from "../../components/logins-card.js";
import { Badge, StatusBadges } from "../../components/person.js";
import { ProfileCard } from "../../components/profile-card.js";
import { SecondFactorCard } from "../../components/second-factor-card.js";
import { SessionsCard } from "../../components/sessions-card.js";
import { TokensCard } from "../../components/tokens-card.js";
import { VerdictLine } from "../../components/verdict.js";
import { lastUserList } from "../../lib/location.js";
import { personOf } from "../../lib/person.js";
import { accountAnswers, useAccess } from "../../lib/receipts.js";
import { useLoad } from "../../lib/requests.js";
import { client, recheckSession, type Viewer } from "../../lib/session.js";
import { useStore } from "../../lib/store.js";
import { Actions, LoginActions } from "./actions.js";
import { ScheduleNotice } from "./schedule.js";
import { StoppedCodes } from "./stopped-codes.js";
import { SystemsCard } from "./systems-card.js";
import { Timeline } from "./timeline.js";

function DisabledBy({ userId, version }: { userId: string; version: number }): VNode | null {
  const last = useLoad(
    () => client.audit.events({ user: userId, type: "user.disabled", sort: "desc", count: 1 }),
    [userId, version],
  );
  if (!last.data) return null;
  const [event] = last.data;
  if (event?.Source === "scim")
    return <Notice tone="info">Disabled by the directory, which can also enable them again.</Notice>;
  return (
    <Notice tone="info">
      {event ? "Disabled by an admin" : "Imported as disabled"}. Only an admin can enable them.
    </Notice>
  );
}

export function UserPage({ userId, viewer }: { userId: string; viewer: Viewer }): VNode {
  const [changes, setChanges] = useState(0);
  const version = changes + useStore(accountAnswers);
  const loading = useLoad(() => Promise.all([client.users.get(userId), client.admins.includes(userId)]), [version]);
  const viewerId = viewer.user.UserID;
  const onChange = (): void => {
    setChanges((last) => last + 1);
    if (userId === viewerId) recheckSession();
  };
  const about = { userId, own: userId === viewerId, version, onChange };
  const access = useAccess([userId], version);
  const systems = { userId, access, version, onChange };
  const timeline = <Timeline userId={userId} version={version} />;
  return (
    <>
      <Link to={lastUserList.value} class="back">
        ← Users
      </Link>
      {isFault(loading.error, "user-not-found") ? (
        <>
          <PageHeading title="No such user" lead={`${userId} was deleted, or never existed.`} />
          {access.data && <VerdictLine access={access} />}
          <SystemsCard {...systems} />
          {timeline}
        </>
      ) : (
        <Loaded from={loading}>
          {([user, siteAdmin]) => {
            const person = personOf(user);
            // Most people live in a directory, and are here only so that they can be locked.
            const usesLogin = siteAdmin || user.LastLoginDate !== undefined;
            const loginCards = (
              <>
                <SessionsCard {...about} />
                <LoginsCard {...about} />
                {!user.FromScan && <SecondFactorCard {...about} />}
                {siteAdmin && <TokensCard {...about} />}
              </>
            );
            const badges = (
              <span class="badges">
                <StatusBadges status={user} />
                {siteAdmin && (
                  <Badge tone="other" icon="shield">
                    Site Admin
                  </Badge>
                )}
              </span>
            );
            return (
              <>
                <PageHeading title={person.name} lead={badges} />
                <VerdictLine access={access} />
                {user.Disabled && !user.Directory?.Reassigned && <DisabledBy userId={userId} version={version} />}
                <ScheduleNotice person={person} {...about} />
                <DirectoryNotices warnings={user.Directory} />
                {user.FromScan && (
                  <p class="muted">
                    A scan added this user, so that they can be locked. They have no login to Lockkeeper, and get no
                    mail from it.
                  </p>
                )}
                <StoppedCodes person={person} {...about} />
                <Actions
                  person={person}
                  siteAdmin={siteAdmin}
                  viewerId={viewerId}
                  usesLogin={usesLogin}
                  onDone={onChange}
                />
                <SystemsCard {...systems} person={person} />
                <div class="columns">
                  <div class="stack">
                    <ProfileCard user={user} asAdmin onChange={onChange} />
                    {usesLogin ? (
                      loginCards
                    ) : (
                      <details class="stepped-back">
                        <summary>They have never logged in to Lockkeeper · password, role and logins</summary>
                        <div class="stack">
                          <LoginActions person={person} viewerId={viewerId} onDone={onChange} />
                          {loginCards}
                        </div>
                      </details>
                    )}
                  </div>
                  {timeline}
                </div>
              </>
            );
          }}
        </Loaded>
      )}
    </>
  );
}
