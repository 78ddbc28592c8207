/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { useState, useSyncExternalStore } from "react";
import { data } from "../data/store.ts";
import { Channels, Search, Thread, Uploads } from "./panels.tsx";
import { Room } from "./room.tsx";

export function App() {
  const user = data.useUser();
  return (
    <>
      <header className="top">
        <div>
          <div className="brand">Setpoint</div>
          <h1>A team chat</h1>
          <p>Open a second tab, go offline, or reload while a message is on its way.</p>
        </div>
        {user && (
          <div className="controls">
            <span className="avatar" data-user={user}>{user[0]}</span>
            <button type="button" onClick={() => data.signOut()}>Sign out</button>
          </div>
        )}
      </header>
      {user ? <Chat key={user} user={user} /> : <SignIn />}
    </>
  );
}

function SignIn() {
  return (
    <section className="card sign-in">
      <h2>Who is chatting?</h2>
      {["design", "support"].map((user) => (
        <button
          key={user}
          type="button"
          onClick={() => data.signIn(user)}
        >
          Sign in as {user}
        </button>
      ))}
    </section>
  );
}

function subscribeToHash(listener: () => void): () => void {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

function Chat({ user }: { user: string }) {
  const hash = useSyncExternalStore(subscribeToHash, () => location.hash);
  const [channel, at] = hash.slice(1).split("/");
  const [thread, setThread] = useState<string>();
  return (
    <div className="columns">
      <aside>
        <Channels current={channel} />
        <Uploads />
      </aside>
      {channel
        ? <Room key={channel} channel={channel} at={at} user={user} onThread={setThread} />
        : <main className="card empty">Pick a channel.</main>}
      <aside>
        <Search />
        {thread && <Thread id={thread} close={() => setThread(undefined)} />}
      </aside>
    </div>
  );
}
