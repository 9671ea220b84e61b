import { recoverAdmin } from "../../../src/users/recovery.js";
import { MINUTE } from "../site.js";

/** Follows docs/guides/someone-was-phished.md, and takes every finding for the intruder's unless it is the responder's own doing. */
export class Responder {
  /** The SessionIDs of their own logins. */
  ownSessions = new Set();
  made = 0;

  constructor(scene) {
    Object.assign(this, { scene, site: scene.site, victim: scene.victim });
    // Sometimes the victim is the only admin who can respond.
    this.me = scene.victimIsAdmin && scene.random.chance(0.15) ? scene.victim : scene.helper;
    this.password = this.me === scene.helper ? this.me.password : undefined;
  }

  async logIn() {
    const email = await this.scene.addressOf(this.me);
    const answer = email && this.password && (await this.site.tryLogin({ email, password: this.password }));
    this.session = answer?.status === 200 ? this.site.anyone.after(answer) : undefined;
    const [newest] = (this.session && (await this.scene.observer.logins(this.me))) ?? [];
    this.ownSessions.add(newest?.SessionID ?? "none");
  }

  /** `admin recover`, for the responder's account or, if that is deleted, for another whose owner they know. */
  async recover() {
    const { scene } = this;
    for (const user of [this.me, scene.victim, scene.ann]) {
      if (!(await scene.addressOf(user))) continue;
      // The address may be another account's by now. The command then tells the UserID.
      const { user: recovered, password } = await recoverAdmin(scene.operator, user.id);
      scene.tell(`The operator recovers ${user.name}`);
      Object.assign(this, { me: user, password: `the responder's password ${++this.made}` });
      const pending = await this.site.login({ email: recovered.email, password });
      await pending.setPassword(user, this.password, { OldPassword: password });
      return this.logIn();
    }
  }

  /** Step 1. */
  async getAnAccount() {
    if (!this.session) await this.logIn();
    const answer = await this.session?.get(`/api/users/${this.victim.id}/review`);
    if (answer?.status !== 200 || answer.body.CallerIsSuspect) await this.recover();
  }

  /** Step 2. */
  async lockVictim() {
    if (this.me === this.victim) return;
    this.scene.tell("Responder locks", await this.session.setStatus(this.victim, "locked", { RevokePassword: true }));
  }

  async accept(findings) {
    const Sequences = findings.map(({ Event }) => Event.Sequence);
    const answer = await this.session.post(`/api/users/${this.victim.id}/review/accept`, { Sequences });
    // The only admin's own account was touched again since its recovery.
    if (answer.outcome === "409 own-account") await this.recover();
    return answer;
  }

  async changeAddressBack(finding, all) {
    const user = { id: finding.Event.UserID };
    const changes = all.filter(({ Kind, Event }) => Kind === "address-changed" && Event.UserID === user.id);
    if (finding !== changes.at(-1)) return undefined;
    if ((await this.scene.addressOf(user)) === finding.PreviousEmail) return this.accept(changes);
    const answer = await this.session.setAddress(user, finding.PreviousEmail);
    if (answer.outcome !== "409 email-taken") return answer;
    // Another account has it now. The owner is given a new address.
    return this.session.setAddress(user, `new${++this.made}.${this.scene.seed}@staff.example.net`);
  }

  /** The manual's table of findings. */
  async fix(finding, all) {
    const { Kind, Event } = finding;
    const { session } = this;
    const [user, path] = [{ id: Event.UserID }, `/api/users/${Event.UserID}`];
    if (this.ownSessions.has(Event.Via)) {
      const sameKind = all.filter((other) => other.Kind === Kind && other.Event.UserID === user.id);
      return this.accept(Kind === "address-changed" && finding === sameKind[0] ? sameKind : [finding]);
    }
    const aboutMe = user.id === this.me.id;
    switch (Kind) {
      case "address-changed":
        return this.changeAddressBack(finding, all);
      case "password-set":
        return aboutMe ? this.recover() : session.setStatus(user, "locked", { RevokePassword: true });
      case "provider-linked":
        return session.delete(`${path}/ssolink`);
      case "token-created":
        return session.delete(`${path}/tokens/${Event.After.TokenID}`);
      case "second-factor-changed":
        return Event.Type === "user.secondfactor.added"
          ? session.delete(`${path}/secondfactor`)
          : this.accept([finding]);
      case "settings-changed":
        await session.set("usersettings", Event.Before);
        return this.accept([finding]);
      case "admin-granted":
        return aboutMe ? this.accept([finding]) : session.revoke(user);
      case "user-let-in":
        return aboutMe
          ? this.accept([finding])
          : session.setStatus(
              user,
              Event.Before?.Disabled || Event.Type.startsWith("user.disable.") ? "disabled" : "locked",
            );
      case "user-created": {
        // The helper is a real colleague, even where the victim added them.
        if (aboutMe || user.id === this.scene.helper.id) return this.accept([finding]);
        const answer = await session.setStatus(user, "disabled", { RevokePassword: true });
        return answer.outcome === "409 not-registered" ? session.delete(path) : answer;
      }
    }
  }

  /** Reviews once, and fixes what it lists. Gives the number of findings. */
  async round() {
    await this.getAnAccount();
    const findings = await this.session.findings(this.victim);
    for (const finding of findings) {
      const { Kind, Event } = finding;
      const line = `Responder fixes ${Kind} ${Event.Sequence} of ${Event.UserID?.slice(0, 4)}`;
      this.scene.tell(line, await this.fix(finding, findings));
    }
    return findings.length;
  }

  /** Step 8: lets the real staff back in, whoever locked them, and waits until every short lock has run out. */
  async letStaffIn() {
    const { victim, helper, ben, ann } = this.scene;
    for (const user of [victim, helper, ben, ann]) await this.session.setStatus(user, "enabled");
    this.site.advance(11 * MINUTE);
    await this.logIn();
  }
}
