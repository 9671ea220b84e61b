import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { announce } from "./feedback.js";
import { Form, type FormProps, type Values } from "./form.js";

interface DialogProps {
  title: string;
  subtitle?: string;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's modal dialog, which keeps the focus inside, starts on the first field and closes on Escape. */
export function Dialog({ title, subtitle, onClose, children }: DialogProps): VNode {
  const id = useId();
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    // Closing it before it goes hands the focus back to the button that opened it.
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} aria-labelledby={id} onCancel={onClose}>
      <header>
        <h2 id={id}>{title}</h2>
        {subtitle && <p class="muted">{subtitle}</p>}
      </header>
      {children}
    </dialog>
  );
}

export interface Closing {
  onClose(): void;
  /** Called after the change, to show its result. */
  onDone(): void;
}

interface ActionDialogProps extends Closing, Pick<FormProps, "submit" | "danger" | "blocked" | "children"> {
  title: string;
  subtitle?: string;
  act(values: Values): Promise<unknown>;
  /** Said once it has worked. */
  result: string;
}

export function ActionDialog({ title, subtitle, act, result, onClose, onDone, ...form }: ActionDialogProps): VNode {
  const submit = async (values: Values): Promise<void> => {
    await act(values);
    announce(result);
    onClose();
    onDone();
  };
  return (
    <Dialog title={title} subtitle={subtitle} onClose={onClose}>
      <Form {...form} onSubmit={submit} onCancel={onClose} />
    </Dialog>
  );
}
