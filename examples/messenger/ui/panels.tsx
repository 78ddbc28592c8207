/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { type ChangeEvent, useState } from "react";
import { data } from "../data/store.ts";
import { MessageList } from "./message_list.tsx";

export function Channels({ current }: { current: string }) {
  return (
    <nav className="card">
      <h2>Channels</h2>
      {data.useChannels()?.map(({ id, unread }) => (
        <a key={id} href={`#${id}`} aria-current={id === current}>
          # {id} <b hidden={unread === 0}>{unread}</b>
        </a>
      ))}
    </nav>
  );
}

export function Uploads() {
  function upload({ target }: ChangeEvent<HTMLInputElement>) {
    for (const file of target.files ?? []) data.upload(file);
    target.value = "";
  }
  return (
    <section className="card">
      <h2>Files</h2>
      {data.useUploads().map(([id, { name, percent }]) => (
        <div key={id} className="upload">
          <span>{name}</span>
          <button type="button" onClick={() => data.cancelUpload(id)}>
            {percent < 100 ? "Cancel" : "Clear"}
          </button>
          <progress max={100} value={percent} />
        </div>
      ))}
      <label className="picker">
        Upload a file <input type="file" onChange={upload} />
      </label>
    </section>
  );
}

export function Search() {
  const [text, setText] = useState("");
  const found = data.useSearch(text);
  return (
    <section className="card">
      <h2>Search</h2>
      <input
        type="search"
        placeholder="Find a message"
        value={text}
        onChange={(event) => setText(event.target.value)}
      />
      <MessageList label="Found" items={text ? found : []} />
    </section>
  );
}

export function Thread({ id, close }: { id: string; close(): void }) {
  return (
    <section className="card">
      <h2>
        Thread <button type="button" onClick={close}>Close</button>
      </h2>
      <MessageList label="Thread" items={data.useThread(id)} />
    </section>
  );
}
