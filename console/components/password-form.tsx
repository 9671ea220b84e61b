import type { VNode } from "preact";
import { isFault } from "../../src/client/index.js";
import { client, refreshSession } from "../lib/session.js";
import { announce } from "./feedback.js";
import { Field, Form, NewPasswordField, type Values } from "./form.js";

/** Changes the password of whoever is logged in. */
export function PasswordForm({ userId, focused }: { userId: string; focused?: boolean }): VNode {
  const change = async (values: Values, form: HTMLFormElement): Promise<void> => {
    if (values("password") !== values("again")) throw new Error("The two new passwords differ.");
    try {
      await client.users.changePassword(userId, { OldPassword: values("old"), NewPassword: values("password") });
    } catch (error) {
      if (!isFault(error, "bad-credentials")) throw error;
      throw new Error("The current password is wrong, or too many tries have suspended it for a while.");
    }
    form.reset();
    announce("Your password is changed, and your other sessions have ended.");
    await refreshSession();
  };
  return (
    <Form submit="Change password" onSubmit={change}>
      <Field
        label="Current password"
        name="old"
        type="password"
        autocomplete="current-password"
        required
        focused={focused}
      />
      <NewPasswordField />
      <NewPasswordField label="New password again" name="again" hint={undefined} />
    </Form>
  );
}
