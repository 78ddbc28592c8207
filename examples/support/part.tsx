/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
// One part of a message. All that a user, a model or a tool wrote is shown as text.
import { getToolName, isToolUIPart, type UIMessage } from "ai";

interface Props {
  part: UIMessage["parts"][number];
  role: string;
  decide?(decision: { id: string; approved: boolean }): unknown;
}

export function Part({ part, role, decide }: Props) {
  if (part.type === "text") {
    if (part.providerMetadata?.setpoint?.discarded) return null;
    return <p className={`bubble ${role} ${part.state ?? ""}`}>{part.text}</p>;
  }
  if (part.type === "file") return <p className={`bubble ${role}`}>File: {part.filename}</p>;
  if (part.type === "source-url") {
    // The address comes from the model, and could be a `javascript:` one.
    const href = /^https?:/.test(part.url) ? part.url : undefined;
    return <a href={href} rel="noreferrer">{part.title ?? part.url}</a>;
  }
  if (!isToolUIPart(part)) return null;

  if (part.state === "approval-requested" && decide) {
    const { id } = part.approval;
    const { order, cents } = part.input as { order: string; cents: number };
    return (
      <div className="approval">
        <b>Refund ${(cents / 100).toFixed(2)} for order {order}?</b>
        <button type="button" onClick={() => decide({ id, approved: false })}>Deny</button>
        <button type="button" className="primary" onClick={() => decide({ id, approved: true })}>
          Approve
        </button>
      </div>
    );
  }
  return (
    <div className={`call ${part.state}`}>
      <p>
        <b>{getToolName(part)}</b> <code>{JSON.stringify(part.input)}</code>
      </p>
      <small>{part.errorText ?? JSON.stringify(part.output)}</small>
    </div>
  );
}
