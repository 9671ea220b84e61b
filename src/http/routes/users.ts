import { AddedUser, AddUserRequest, ChangePasswordRequest, UpdateUserRequest, User } from "../../api/users.js";
import { changeOwnPassword } from "../../login/own-password.js";
import { addUser, deleteUser, updateProfile } from "../../users/lifecycle.js";
import { generatePassword } from "../../users/passwords/hash.js";
import { setPassword } from "../../users/passwords/store.js";
import { requireUser } from "../../users/queries.js";
import { setDeviceCookie } from "../login-answer.js";
import { presentUser } from "../present.js";
import { answers, type Route, route } from "../route.js";

export const userRoutes: Route[] = [
  route({
    id: "addUser",
    summary: "Add a registered user",
    method: "POST",
    path: "/api/users",
    access: "admin",
    body: AddUserRequest,
    answer: answers.user(AddedUser),
    faults: ["email-taken"],
    async handle({ site, caller, body }) {
      const password = body.Password ?? generatePassword();
      const draft = {
        email: body.Email,
        firstName: body.FirstName,
        lastName: body.LastName,
        title: body.Title,
        industry: body.Industry,
        mustChangePassword: body.ForcePasswordChangeOnLogin ?? true,
      };
      const user = await addUser(site, caller, draft, password);
      return presentUser(user, site.clock(), body.Password === undefined ? password : undefined);
    },
  }),
  route({
    id: "getUser",
    summary: "Get a user",
    method: "GET",
    path: "/api/users/{UserID}",
    access: "self",
    answer: answers.user(User),
    async handle({ site, caller, userId }) {
      const user = presentUser(await requireUser(site.db, userId), site.clock());
      // A leaver must not learn of their leaving from here.
      return caller.siteAdmin ? user : { ...user, DisableDate: undefined };
    },
  }),
  route({
    id: "updateUser",
    summary: "Change a user's profile",
    description: "Only a Site Admin can change Email. A whole User may be sent back; its other fields have no effect.",
    method: "PUT",
    path: "/api/users/{UserID}",
    access: "self",
    body: UpdateUserRequest,
    answer: answers.userId,
    faults: ["fresh-login-required", "email-taken"],
    async handle({ site, caller, userId, body }) {
      await updateProfile(site, caller, userId, {
        email: body.Email,
        firstName: body.FirstName,
        lastName: body.LastName,
        profileName: body.ProfileName,
        title: body.Title,
        industry: body.Industry,
      });
      return userId;
    },
  }),
  route({
    id: "deleteUser",
    summary: "Delete a user",
    description: "Ends the sessions and erases name and address. The history stays.",
    method: "DELETE",
    path: "/api/users/{UserID}",
    access: "admin",
    answer: answers.userId,
    faults: ["own-account", "last-admin"],
    handle: ({ site, caller, userId }) => deleteUser(site, caller, userId).then(() => userId),
  }),
  route({
    id: "changePassword",
    summary: "Change a password",
    description: "Ends the user's other sessions. Changing one's own completes a login that is in process.",
    method: "PUT",
    path: "/api/users/{UserID}/password",
    access: "self",
    completes: "change.password",
    body: ChangePasswordRequest,
    answer: answers.userId,
    faults: ["fresh-login-required", "bad-credentials"],
    async handle(call) {
      const { site, caller, userId, body } = call;
      if (userId === caller.userId)
        setDeviceCookie(call, await changeOwnPassword(site, caller, body.OldPassword, body.NewPassword));
      else await setPassword(site, caller, userId, body.NewPassword, body.ForcePasswordChangeOnLogin);
      return userId;
    },
  }),
];
