/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { type SyntheticEvent, useEffect } from "react";
import { data } from "../data/store.ts";
import { MessageList } from "./message_list.tsx";

interface Props {
  channel: string;
  /** The message that a link points to. */
  at: string | undefined;
  user: string;
  onThread(id: string): void;
}

export function Room({ channel, at, user, onThread }: Props) {
  const { items, older, newer } = data.useMessages(channel, at);
  const failed = data.useFailed();
  const draft = data.useDraft(channel);
  const change = data.useChange();
  const markRead = data.useMarkRead();
  useEffect(() => void markRead(channel), [markRead, channel]);

  function send(event: SyntheticEvent) {
    event.preventDefault();
    if (!draft.trim()) return;
    change({ kind: "send", id: `tmp-${crypto.randomUUID()}`, channel, user, text: draft });
    data.setDraft(channel, "");
  }

  return (
    <main className="card">
      <h2># {channel}</h2>
      <div className="scroll">
        <div>
          {older && <button type="button" onClick={() => older()}>Older messages</button>}
          <MessageList label="Messages" items={items} onThread={onThread} />
          {newer && <button type="button" onClick={() => newer()}>Newer messages</button>}
        </div>
      </div>
      {failed.map(({ op, retry }, i) => (
        <p key={i} role="alert">
          <span>Could not {op.kind} {"text" in op ? `“${op.text}”` : "a message"}</span>
          <button type="button" onClick={() => retry()}>Retry</button>
        </p>
      ))}
      <form onSubmit={send}>
        <input
          aria-label="Draft"
          placeholder={`Message #${channel}`}
          value={draft}
          onChange={(event) => data.setDraft(channel, event.target.value)}
        />
        <button type="submit" className="primary">Send</button>
      </form>
    </main>
  );
}
