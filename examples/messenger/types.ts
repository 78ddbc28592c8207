export type Session = { user: string; access: string; refresh: string };
export type Channel = { id: string; unread: number };
export type Message = {
  id: string;
  clientId?: string;
  channel: string;
  parent?: string;
  user: string;
  text: string;
  reactions: string[];
  v: number;
  deleted?: boolean;
};
export type Page = { items: Message[]; older?: string; newer?: string };
export type Cursor = { dir: "older" | "newer"; at?: string };
export type Live = { seq: number; message: Message; isNew: boolean };
export type Upload = { name: string; percent: number };
export type Op =
  & { id: string; channel: string; user: string }
  & (
    { kind: "send" | "edit"; text: string } | { kind: "react"; on: boolean } | { kind: "delete" }
  );

/** What the components ask of the data layer. */
export interface Data {
  useUser(): string | undefined;
  signIn(user: string): unknown;
  signOut(): void;
  useChannels(): Channel[] | undefined;
  useMarkRead(): (channel: string) => unknown;
  useMessages(
    channel: string,
    at?: string,
  ): { items: Message[]; older?: () => unknown; newer?: () => unknown };
  useThread(id: string): Message[] | undefined;
  useSearch(text: string): Message[] | undefined;
  useChange(): (op: Op) => unknown;
  useFailed(): { op: Op; retry(): unknown }[];
  useDraft(channel: string): string;
  setDraft(channel: string, text: string): void;
  useUploads(): [string, Upload][];
  upload(file: File): unknown;
  cancelUpload(id: string): void;
}
