/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
// The AI SDK's `useChat`, over the server's `chatResponse`. The page loads nothing of Setpoint.
import { useChat } from "@ai-sdk/react";
import { lastAssistantMessageIsCompleteWithApprovalResponses } from "ai";
import { type FormEvent, useEffect, useState } from "react";
import { createRoot } from "react-dom/client";
import { Part } from "./part.tsx";

if (!/^#[\w-]{1,64}$/.test(location.hash)) location.hash = crypto.randomUUID();
const id = location.hash.slice(1);
addEventListener("hashchange", () => {
  if (location.hash !== `#${id}`) location.reload();
});

const getJson = async (url: string) => (await fetch(url)).json();

function Chat() {
  const chat = useChat({
    id,
    sendAutomaticallyWhen: lastAssistantMessageIsCompleteWithApprovalResponses,
  });
  const [info, setInfo] = useState({ model: "", tokens: 0, budget: 0 });
  const [isConnecting, setIsConnecting] = useState(true);
  const isBusy = isConnecting || chat.status === "submitted" || chat.status === "streaming";

  /** Shows what the server has stored, and goes on with a reply that is under way. */
  async function connect() {
    setIsConnecting(true);
    // If the server is down, `resumeStream` shows the error.
    await getJson(`/api/chat/${id}`).then(chat.setMessages, console.error);
    await chat.resumeStream({ headers: { "x-replay": "1" } });
    setIsConnecting(false);
  }
  useEffect(() => void connect(), []);
  useEffect(() => {
    getJson(`/api/info/${id}`).then(setInfo, console.error);
  }, [isBusy]);

  async function submit(event: FormEvent<HTMLFormElement>) {
    event.preventDefault();
    const form = event.currentTarget;
    const sent = chat.sendMessage({ text: form.message.value, files: form.attachment.files });
    form.reset();
    await sent;
  }
  const stop = () => fetch(`/api/chat/${id}`, { method: "DELETE" });

  return (
    <>
      <header>
        <h2>Coffee shop support</h2>
        <small id="model">{info.model}</small>
        <small id="tokens">{info.tokens} of {info.budget} tokens</small>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Conversation">
        <div id="log" role="log" aria-busy={isBusy}>
          {chat.messages.map(({ id, role, parts }) => {
            // A later message has denied whatever was waiting in an earlier one.
            const decide = id === chat.messages.at(-1)!.id
              ? chat.addToolApprovalResponse
              : undefined;
            return parts.map((part, index) => (
              <Part key={id + index} {...{ part, role, decide }} />
            ));
          })}
        </div>
      </div>
      {chat.error && (
        <p id="problem" role="alert">
          {chat.error.message} <button type="button" onClick={connect}>Reload chat</button>
        </p>
      )}
      <form id="composer" autoComplete="off" onSubmit={submit}>
        <input
          name="message"
          aria-label="Message"
          placeholder="Ask about order 7, 8 or 9"
          required
        />
        <input name="attachment" aria-label="Attachment" type="file" />
        {isBusy
          ? <button type="button" onClick={stop}>Stop</button>
          : (
            <button type="button" onClick={() => chat.regenerate()} disabled={!chat.messages[0]}>
              Retry
            </button>
          )}
        <button type="submit" className="primary" disabled={isBusy}>Send</button>
      </form>
    </>
  );
}

createRoot(document.getElementById("chat")!).render(<Chat />);
