import type { ComponentChildren, VNode } from "preact";
import { describeError } from "../lib/format.js";
import type { Loading } from "../lib/requests.js";
import { Store, useStore } from "../lib/store.js";
import { Icon, type IconName } from "./icon.js";

export function Notice({ tone, children }: { tone: "info" | "warning" | "error"; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "error" ? "alert" : "status"}>
      {children}
    </div>
  );
}

export function Empty({
  icon,
  title,
  children,
}: {
  icon: IconName;
  title: string;
  children?: ComponentChildren;
}): VNode {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Shows placeholders, the failure with a way to try again, or what was loaded. */
export function Loaded<Data>({
  from,
  children,
}: {
  from: Loading<Data>;
  children(data: Data): ComponentChildren;
}): VNode {
  if (from.data !== undefined) return <>{children(from.data)}</>;
  if (from.busy) {
    return (
      <div class="skeleton" role="status" aria-label="Loading">
        <i />
        <i />
        <i />
      </div>
    );
  }
  return (
    <Empty icon="alert" title="This could not be loaded">
      <p role="alert">{describeError(from.error)}</p>
      <button type="button" onClick={from.reload}>
        Try again
      </button>
    </Empty>
  );
}

const toast = new Store("");
let hideToast: number | undefined;

/** Tells briefly what was done. */
export function announce(message: string): void {
  toast.set(message);
  clearTimeout(hideToast);
  hideToast = setTimeout(() => toast.set(""), 6000);
}

export function Toast(): VNode {
  const message = useStore(toast);
  return <div role="status">{message && <p class="toast">{message}</p>}</div>;
}
