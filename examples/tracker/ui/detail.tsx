/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { useQuery } from "@setpoint/core/react";
import { useState } from "react";
import type { Issue } from "../api.ts";
import { issue as issueQuery } from "../module.ts";
import { change, Missing, RowState, StatusButton, UserName } from "./parts.tsx";

export function Detail({ id }: { id: string }) {
  const state = useQuery(issueQuery, id);
  const issue = state.data;
  return (
    <>
      <nav className="bar">
        <a href="#">← All issues</a>
        <RowState id={id} />
      </nav>
      {issue && (
        <article>
          <h2>
            <StatusButton issue={issue} />
            {issue.title}
          </h2>
          <p>
            #{issue.number} is {issue.status}, and assigned to <UserName id={issue.assignee} />
          </p>
          <Rename issue={issue} />
        </article>
      )}
      {(!issue || state.error) && <Missing {...state} />}
    </>
  );
}

function Rename({ issue }: { issue: Issue }) {
  const [typed, setTyped] = useState<string>();
  function rename(event: { preventDefault(): void }) {
    event.preventDefault();
    change({ op: "edit", issue, fields: { title: typed } });
    setTyped(undefined);
  }
  return (
    <form onSubmit={rename}>
      <input
        aria-label="Title"
        value={typed ?? issue.title}
        onChange={(event) => setTyped(event.target.value)}
      />
      <button type="submit" className="primary" disabled={typed === undefined}>Rename</button>
    </form>
  );
}
