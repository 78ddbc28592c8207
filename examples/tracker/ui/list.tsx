/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { type Filters, type Issue, PAGE_SIZE } from "../api.ts";
import { setDraft, setFilters, useDraft, useFilters, useIssueList } from "../data.ts";
import { change, Icon, Missing, RowState, StatusButton, UserName } from "./parts.tsx";

const STATUSES: Record<Filters["status"], string> = { all: "All", open: "Open", closed: "Closed" };

export function List() {
  const { search, page } = useFilters();
  const list = useIssueList();
  const total = list.data?.total ?? 0;
  const pages = Math.max(page, Math.ceil(total / PAGE_SIZE));
  return (
    <>
      <div className="bar">
        <input
          type="search"
          aria-label="Search"
          placeholder="Search issues"
          value={search}
          onChange={(event) => setFilters({ search: event.target.value })}
        />
        <div className="tabs" role="group" aria-label="Status">
          <Tab status="all" />
          <Tab status="open" />
          <Tab status="closed" />
        </div>
      </div>
      <NewIssue />
      <ul className="issues" aria-label="Issues" aria-busy={list.isPrevious}>
        {list.data?.items.map((issue) => <Row key={issue.id} issue={issue} />)}
      </ul>
      {(!list.data || list.error || list.isPrevious && list.isPaused) && <Missing {...list} />}
      {list.data?.items.length === 0 && <p className="empty">No issues match.</p>}
      <footer className="bar">
        <small>{total} {total === 1 ? "issue" : "issues"} · page {page} of {pages}</small>
        <button type="button" disabled={page === 1} onClick={() => setFilters({ page: page - 1 })}>
          Previous
        </button>
        <button
          type="button"
          disabled={page === pages}
          onClick={() => setFilters({ page: page + 1 })}
        >
          Next
        </button>
      </footer>
    </>
  );
}

function Tab({ status }: Pick<Filters, "status">) {
  const isChosen = useFilters().status === status;
  return (
    <button type="button" aria-pressed={isChosen} onClick={() => setFilters({ status })}>
      {STATUSES[status]}
    </button>
  );
}

function NewIssue() {
  const title = useDraft();
  function create(event: { preventDefault(): void }) {
    event.preventDefault();
    const id = crypto.randomUUID();
    change({ op: "create", issue: { id, number: null, title, status: "open", assignee: 1 } });
    setDraft("");
  }
  return (
    <form className="bar new" onSubmit={create}>
      <input
        aria-label="New issue"
        placeholder="What needs doing?"
        required
        value={title}
        onChange={(event) => setDraft(event.target.value)}
      />
      <button type="submit" className="primary">Add issue</button>
    </form>
  );
}

function Row({ issue }: { issue: Issue }) {
  return (
    <li>
      <StatusButton issue={issue} />
      <small className="number">{issue.number ? `#${issue.number}` : "New"}</small>
      <a href={issue.number ? `#${issue.id}` : undefined}>{issue.title}</a>
      <RowState id={issue.id} />
      <UserName id={issue.assignee} />
      <button
        type="button"
        className="icon"
        aria-label="Delete"
        title="Delete"
        onClick={() => change({ op: "remove", issue })}
      >
        <Icon name="remove" />
      </button>
    </li>
  );
}
