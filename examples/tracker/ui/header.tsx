/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { setOnline } from "@setpoint/core/query";
import { useState } from "react";
import { store, useUndo } from "../data.ts";
import { Icon } from "./parts.tsx";

const isOn = (name: string) => document.cookie.includes(`tracker-${name}=true`);
if (isOn("offline")) setOnline(store, false);

/** A switch that is kept in a cookie, where the server and the next page load can see it. */
function Switch(props: { name: string; label: string; hint: string; onFlip?(on: boolean): void }) {
  const [on, setOn] = useState(isOn(props.name));
  function flip() {
    document.cookie = `tracker-${props.name}=${!on}`;
    setOn(!on);
    props.onFlip?.(!on);
  }
  return (
    <label>
      <input type="checkbox" role="switch" checked={on} onChange={flip} />
      <b>{props.label}</b>
      <small>{props.hint}</small>
    </label>
  );
}

export function Header() {
  const undo = useUndo();
  return (
    <header className="top">
      <div>
        <p className="brand">
          <Icon name="brand" />Setpoint
        </p>
        <h1>An issue tracker</h1>
        <p>Changes show at once, wait while you are offline, and survive a reload.</p>
      </div>
      <div className="controls">
        <Switch name="refuse" label="Refuse changes" hint="The server says no" />
        <Switch
          name="offline"
          label="Work offline"
          hint="Then edit and reload"
          onFlip={(on) => setOnline(store, !on)}
        />
        <button type="button" disabled={!undo} onClick={undo}>Undo</button>
      </div>
    </header>
  );
}
