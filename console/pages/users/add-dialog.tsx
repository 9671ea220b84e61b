import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AddedUser } from "../../../src/client/index.js";
import { type Closing, Dialog } from "../../components/dialog.js";
import { EmailField, Form, NameFields, NewPasswordField, type Values } from "../../components/form.js";
import { Link } from "../../components/link.js";
import { nameOf } from "../../lib/format.js";
import { userPage } from "../../lib/location.js";
import { client } from "../../lib/session.js";

export function AddUserDialog({ onClose, onDone }: Closing): VNode {
  const [added, setAdded] = useState<AddedUser>();
  const add = async (values: Values): Promise<void> => {
    const names = { FirstName: values("first"), LastName: values("last") };
    setAdded(await client.users.add({ ...names, Email: values("email"), Password: values("password") || undefined }));
    onDone();
  };
  if (!added) {
    return (
      <Dialog key="form" title="Add a user" onClose={onClose}>
        <Form submit="Add user" onSubmit={add} onCancel={onClose}>
          <NameFields />
          <EmailField autocomplete="off" />
          <NewPasswordField
            label="First password"
            required={false}
            hint="Leave it empty to have one made. They change it at their first login."
          />
        </Form>
      </Dialog>
    );
  }
  return (
    <Dialog key="result" title={`${nameOf(added)} is added`} subtitle={added.Email} onClose={onClose}>
      <p>
        {added.Password
          ? "Give them this one-time password. It is shown only now."
          : "They can log in with the password that you set."}
      </p>
      {added.Password && <code class="secret">{added.Password}</code>}
      <div class="buttons">
        <Link to={userPage(added.UserID)} class="button">
          Open their page
        </Link>
        <button type="button" class="primary" onClick={onClose}>
          Done
        </button>
      </div>
    </Dialog>
  );
}
