/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { useMutation, useQuery } from "@setpoint/core/react";
import { useFeed } from "../data.ts";
import { save, stats } from "../module.ts";
import { UserName } from "./parts.tsx";

const VERBS = { create: "Add", edit: "Edit", remove: "Delete" };

export function Progress() {
  const { data } = useQuery(stats);
  return (
    <section className="card" aria-label="Progress">
      <h2>
        Progress <small>polled every 2 s</small>
      </h2>
      <p className="counts">
        <span>
          <b>{data?.open ?? "–"}</b> open
        </span>
        <span>
          <b>{data?.closed ?? "–"}</b> closed
        </span>
      </p>
      <progress
        aria-label="Closed"
        value={data?.closed ?? 0}
        max={data && data.open + data.closed}
      />
    </section>
  );
}

export function Outbox() {
  const { calls, retry, dismiss } = useMutation(save);
  return (
    <section className="card" aria-label="Outbox">
      <h2>
        Outbox <small>kept across reloads</small>
      </h2>
      {calls.length === 0 && <p className="saved">Everything is saved</p>}
      <ul className="calls">
        {calls.map(({ id, input, error, isPaused }) => (
          <li key={id}>
            <p>
              <b>{VERBS[input.op]}</b> {input.issue.title}
            </p>
            {error
              ? (
                <small role="alert">
                  {error.message}
                  <button type="button" className="link" onClick={() => retry(id).catch(() => {})}>
                    Retry
                  </button>
                  <button type="button" className="link" onClick={() => dismiss(id)}>
                    Dismiss
                  </button>
                </small>
              )
              : <small>{isPaused ? "Waiting for the network" : "Saving"}</small>}
          </li>
        ))}
      </ul>
    </section>
  );
}

export function Activity() {
  const feed = useFeed().slice(0, 6);
  return (
    <section className="card" aria-label="Activity">
      <h2>
        Activity <small>live</small>
      </h2>
      {feed.length === 0 && <small>Nothing yet</small>}
      <ul className="feed">
        {feed.map(({ id, user, text }) => (
          <li key={id}>
            <UserName id={user} /> {text}
          </li>
        ))}
      </ul>
    </section>
  );
}
