/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { useSyncExternalStore } from "react";
import { Detail } from "./detail.tsx";
import { Header } from "./header.tsx";
import { List } from "./list.tsx";
import { Activity, Outbox, Progress } from "./sidebar.tsx";

function onHashChange(listener: () => void) {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

export function App() {
  const id = useSyncExternalStore(onHashChange, () => location.hash.slice(1));
  return (
    <>
      <Header />
      <div className="columns">
        <main className="card">{id ? <Detail key={id} id={id} /> : <List />}</main>
        <aside>
          <Progress />
          <Outbox />
          <Activity />
        </aside>
      </div>
    </>
  );
}
