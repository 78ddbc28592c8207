/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { data } from "../data/store.ts";
import type { Message } from "../types.ts";

interface Props {
  label: string;
  items: Message[] | undefined;
  onThread?(id: string): void;
}

export function MessageList({ label, items, onThread }: Props) {
  return (
    <ul className="messages" aria-label={label}>
      {items?.map((message) => (
        <Row key={message.clientId ?? message.id} message={message} onThread={onThread} />
      ))}
    </ul>
  );
}

function Row({ message, onThread }: { message: Message; onThread: Props["onThread"] }) {
  const change = data.useChange();
  const user = data.useUser() ?? "";
  const { id, channel, text, reactions } = message;
  const target = { id, channel, user };
  const isLiked = reactions.includes(user);
  const isSending = message.v === 0;

  function edit() {
    const edited = prompt("Edit the message", text);
    if (edited) change({ ...target, kind: "edit", text: edited });
  }

  return (
    <li data-id={id} aria-busy={isSending}>
      <span className="avatar" data-user={message.user}>{message.user[0]}</span>
      <div>
        <a href={`#${channel}/${id}`} title="Link to this message">{message.user}</a>
        {isSending && <small>Sending…</small>}
        <p className="text">{text}</p>
      </div>
      <div className="actions">
        {onThread && <button type="button" onClick={() => onThread(id)}>Thread</button>}
        <button type="button" onClick={edit}>Edit</button>
        <button type="button" onClick={() => change({ ...target, kind: "delete" })}>Delete</button>
      </div>
      <button
        type="button"
        className="like"
        aria-label="Like"
        aria-pressed={isLiked}
        onClick={() => change({ ...target, kind: "react", on: !isLiked })}
      >
        {reactions.length}
      </button>
    </li>
  );
}
