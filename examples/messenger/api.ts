/** The bare transport: HTTP, an upload and a socket. It keeps no state, and retries nothing. */
import type { Channel, Cursor, Live, Message, Op, Page, Session } from "./types.ts";

export const statusOf = (error: unknown) => (error as { status?: number }).status;
export const isTransient = (error: unknown) => (statusOf(error) ?? 500) >= 500;
const failure = (status: number) => Object.assign(new Error(`HTTP ${status}`), { status });

async function http<T>(token: string, path: string, body?: object, signal?: AbortSignal) {
  const init = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, {
    ...init,
    signal,
    headers: { authorization: token },
  });
  if (!response.ok) throw failure(response.status);
  return response.json() as Promise<T>;
}

export const api = {
  login: (user: string) => http<Session & { seq: number }>("", "login", { user }),
  refresh: (refresh: string) => http<{ access: string }>("", "refresh", { refresh }),
  channels: (token: string, signal: AbortSignal) =>
    http<Channel[]>(token, "channels", undefined, signal),
  read: (token: string, channel: string) => http(token, `read/${channel}`, {}),
  page: (token: string, channel: string, { dir, at = "" }: Cursor, signal: AbortSignal) =>
    http<Page>(token, `messages?channel=${channel}&dir=${dir}&at=${at}`, undefined, signal),
  thread: (token: string, id: string, signal: AbortSignal) =>
    http<Message[]>(token, `thread/${id}`, undefined, signal),
  search: (token: string, q: string, signal: AbortSignal) =>
    http<Message[]>(token, `search?q=${encodeURIComponent(q)}`, undefined, signal),
  change: (token: string, op: Op) => http<Message>(token, "messages", op),
  upload: (token: string, file: File, signal: AbortSignal, onProgress: (percent: number) => void) =>
    new Promise<void>((resolve, reject) => {
      const xhr = new XMLHttpRequest();
      xhr.open("POST", "/api/upload");
      xhr.setRequestHeader("authorization", token);
      xhr.upload.onprogress = (e) =>
        onProgress(Math.min(99, Math.floor((100 * e.loaded) / e.total)));
      xhr.onloadend = () => (xhr.status === 200 ? resolve() : reject(failure(xhr.status)));
      signal.addEventListener("abort", () => xhr.abort());
      xhr.send(file);
    }),
  /** One connection. Resolves when an accepted socket closes, and rejects if it never was. */
  listen: (token: string, since: number, signal: AbortSignal, onEvent: (event: Live) => void) =>
    new Promise<void>((resolve, reject) => {
      const ws = new WebSocket(`ws://${location.host}/ws?token=${token}&since=${since}`);
      let accepted = false;
      ws.onmessage = ({ data }) => {
        if (accepted) onEvent(JSON.parse(data));
        accepted = true;
      };
      ws.onclose = ({ code }) => accepted ? resolve() : reject(failure(code === 4401 ? 401 : 503));
      signal.addEventListener("abort", () => ws.close());
    }),
};
