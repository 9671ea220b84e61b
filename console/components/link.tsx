import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { navigate } from "../lib/location.js";

interface LinkProps {
  to: string;
  class?: string;
  current?: boolean;
  children: ComponentChildren;
}

export function Link({ to, current, ...rest }: LinkProps): VNode {
  const follow = (event: MouseEvent): void => {
    // These ask for a new tab or window, which the browser handles.
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(to);
  };
  return <a href={to} aria-current={current ? "page" : undefined} onClick={follow} {...rest} />;
}

export function Redirect({ to }: { to: string }): null {
  useLayoutEffect(() => navigate(to, "replace"), [to]);
  return null;
}
