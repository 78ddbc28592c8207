/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { useQuery } from "@setpoint/core/react";
import type { Change, Issue } from "../api.ts";
import { saveWithUndo, useRowState } from "../data.ts";
import { user } from "../module.ts";

const ICONS = {
  brand: "M8 1v3m0 8v3M1 8h3m8 0h3M8 3a5 5 0 1 0 0 10A5 5 0 0 0 8 3m0 5h.01",
  open: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2m0 5.4a.6.6 0 1 0 0 1.2a.6.6 0 0 0 0-1.2",
  closed: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M5.5 8.2l1.8 1.8l3.2-3.6",
  remove: "M3 4.5h10M6.5 4.5v-2h3v2M4.5 4.5l.5 9h6l.5-9",
};

export function Icon({ name }: { name: keyof typeof ICONS }) {
  return (
    <svg viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

/** Saves a change. A refusal shows on its row and in the outbox, so it needs no handling here. */
export function change(it: Change): void {
  saveWithUndo(it).catch(() => {});
}

export function UserName({ id }: { id: number }) {
  const { data, error, refetch } = useQuery(user, id);
  if (!data && error) {
    return <button type="button" className="link" onClick={refetch}>Load user</button>;
  }
  return <span className="user" data-user={id}>{data?.name ?? "…"}</span>;
}

export function StatusButton({ issue }: { issue: Issue }) {
  const status = issue.status === "open" ? "closed" : "open";
  return (
    <button
      type="button"
      className={`icon ${issue.status}`}
      aria-label={status === "open" ? "Reopen" : "Close"}
      title={status === "open" ? "Reopen" : "Close"}
      onClick={() => change({ op: "edit", issue, fields: { status } })}
    >
      <Icon name={issue.status} />
    </button>
  );
}

export function RowState({ id }: { id: string }) {
  const call = useRowState(id);
  if (!call) return null;
  const text = call.error ? "Not saved" : call.isPaused ? "Waiting" : "Saving";
  return (
    <span role="status" className={`badge ${call.state}`} title={call.error?.message}>{text}</span>
  );
}

/** What stands in for data that has not come. */
export function Missing(props: { error: Error | null; isPaused: boolean; refetch(): void }) {
  if (!props.error) {
    return (
      <p className="empty">{props.isPaused ? "This loads when you are online." : "Loading…"}</p>
    );
  }
  return (
    <p className="empty" role="alert">
      {props.error.message}{" "}
      <button type="button" className="link" onClick={props.refetch}>Try again</button>
    </p>
  );
}
