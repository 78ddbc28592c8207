/** The tracker's server: issues in memory, changes carried out once for each key, and a live feed. */
import { type Change, type FeedEvent, type Filters, type Issue, PAGE_SIZE } from "./api.ts";
import { changeIssue, matches } from "./changes.ts";

const USERS = ["You", "Platform", "Design", "Support"];

const TITLES = [
  "Export to CSV drops the last row",
  "Search ignores accents",
  "Crash when a label has no colour",
  "Slow first load on mobile",
  "Typo on the billing page",
  "Dark mode for the editor",
  "Crash on pasting an image",
  "Keyboard focus is lost after saving",
  "Emails show the wrong time zone",
  "Slow search in large projects",
  "Drag and drop in Safari",
  "Typo in the welcome email",
  "Webhooks are delivered twice",
  "Avatars are blurry on tablets",
  "Crash after signing out",
  "Remember the sidebar's width",
  "Slow scrolling in long threads",
  "Import from a spreadsheet",
  "Links in comments open twice",
  "Show who is viewing an issue",
];

const refuse = (status: number, why: string) => new Response(why, { status });

export class Backend {
  /** Newest first. */
  issues: Issue[] = TITLES.map((title, i) => ({
    id: `issue-${TITLES.length - i}`,
    number: TITLES.length - i,
    title,
    status: i % 3 === 2 ? "closed" : "open",
    assignee: (i * 7 + (i >> 2)) % USERS.length + 1,
  }));
  #lastNumber = TITLES.length;
  readonly #events: FeedEvent[] = [];
  readonly #answers = new Map<string, Issue>();
  readonly #listeners = new Set<(event: FeedEvent) => void>();

  async handle(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    const [, , kind, id] = pathname.split("/");
    if (kind === "feed") return this.#feed(Number(request.headers.get("last-event-id")));
    if (kind === "changes" && request.method === "POST") {
      const change = await request.json().catch(() => undefined);
      return this.#change(change, request.headers.get("idempotency-key") ?? crypto.randomUUID());
    }
    if (kind === "stats") {
      const open = this.issues.filter(({ status }) => status === "open").length;
      return Response.json({ open, closed: this.issues.length - open });
    }
    if (kind === "users") {
      const ids = searchParams.get("ids")?.split(",").map(Number) ?? [];
      return Response.json(ids.map((id) => USERS[id - 1] ? { id, name: USERS[id - 1] } : null));
    }
    if (kind !== "issues") return refuse(404, "Not found.");
    if (id) {
      const issue = this.issues.find((it) => it.id === id);
      return issue ? Response.json(issue) : refuse(404, "This issue is gone.");
    }
    const filters: Filters = {
      search: "",
      status: "all",
      page: 1,
      ...Object.fromEntries(searchParams),
    };
    const found = this.issues.filter((issue) => matches(issue, filters));
    const end = filters.page * PAGE_SIZE;
    return Response.json({ items: found.slice(end - PAGE_SIZE, end), total: found.length });
  }

  /** Carries out a change by `user`, and tells the feed. */
  apply(change: Change, user: number): Issue {
    const old = this.issues.find(({ id }) => id === change.issue.id);
    const issue = old
      ? changeIssue(old, change)
      : { ...change.issue, number: change.issue.number ?? ++this.#lastNumber };
    this.issues = this.issues.filter((it) => it !== old)
      .concat(change.op === "remove" ? [] : issue)
      .sort((a, b) => b.number! - a.number!);
    const text = `${verbFor(change)} #${issue.number}`;
    const event = { id: this.#events.length + 1, issue: issue.id, user, text };
    this.#events.push(event);
    for (const listener of this.#listeners) listener(event);
    return issue;
  }

  /** Has another team close or reopen one of the latest issues. */
  stir(): void {
    const issue = this.issues[this.#events.length * 5 % PAGE_SIZE];
    if (!issue) return;
    const status = issue.status === "open" ? "closed" : "open";
    this.apply({ op: "edit", issue, fields: { status } }, this.#events.length % 3 + 2);
  }

  #change(change: Change | undefined, key: string): Response {
    if (this.#answers.has(key)) return Response.json(this.#answers.get(key));
    if (typeof change?.issue?.title !== "string") return refuse(400, "This is not a change.");
    if (change.op !== "create" && !this.issues.some(({ id }) => id === change.issue.id)) {
      return refuse(404, "This issue is gone.");
    }
    if (!changeIssue(change.issue, change).title.trim()) return refuse(422, "It needs a title.");
    this.#answers.set(key, this.apply(change, 1));
    return Response.json(this.#answers.get(key));
  }

  /** Begins with the events after `lastSeen`, so that a page which was offline misses none. */
  #feed(lastSeen: number): Response {
    let listener: (event: FeedEvent) => void;
    const body = new ReadableStream<string>({
      start: (stream) => {
        listener = (event) => stream.enqueue(`id: ${event.id}\ndata: ${JSON.stringify(event)}\n\n`);
        stream.enqueue("retry: 1000\n\n");
        this.#events.slice(lastSeen || -5).forEach(listener);
        this.#listeners.add(listener);
      },
      cancel: () => void this.#listeners.delete(listener),
    });
    return new Response(body.pipeThrough(new TextEncoderStream()), {
      headers: { "content-type": "text/event-stream" },
    });
  }
}

function verbFor(change: Change): string {
  if (change.op !== "edit") return change.op === "create" ? "opened" : "deleted";
  const { status, title } = change.fields;
  if (status) return status === "open" ? "reopened" : "closed";
  return title ? "renamed" : "reassigned";
}
