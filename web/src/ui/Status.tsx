// What shows in place of something that is loading, missing or has failed.

import type { ComponentChildren, VNode } from "preact";
import type { Loaded } from "../lib/load";

export function Status({ of, what }: { of: Loaded<unknown>; what: string }): VNode | null {
  if (of.isLoading) {
    return (
      <p class={of.data ? "loading again" : "loading"} role="status">
        {what}…
      </p>
    );
  }
  return (
    of.problem && (
      <div class="problem" role="alert">
        <strong>
          <Said text={of.problem.message} />
        </strong>
        {of.problem.notes.map((note) => (
          <p>
            <Said text={note} />
          </p>
        ))}
        {of.problem.hint && (
          <p class="muted">
            <Said text={of.problem.hint} />
          </p>
        )}
        <button onClick={of.retry}>Try again</button>
      </div>
    )
  );
}

/** One of the server's messages, which put names between backticks. */
export function Said({ text }: { text: string }): VNode {
  const parts = text.split(/`([^`]*)`/);
  return <>{parts.map((part, index) => (index % 2 ? <code>{part}</code> : part))}</>;
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}
