export interface Message {
  id: number;
  user: string;
  text: string;
}

/** What the server sends, as JSON. A client sends only the text of its messages. */
export type Frame =
  | { type: "history"; messages: Message[] }
  | { type: "message"; message: Message }
  | { type: "presence"; users: string[] }
  | { type: "muted"; until: number }
  | { type: "unmuted" }
  | { type: "refused"; reason: string };

export const USER_NAME = /^[a-z\d-]{1,32}$/i;
export const MAX_TEXT_LENGTH = 2000;
