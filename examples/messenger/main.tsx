/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { StrictMode } from "react";
// @ts-types="@types/react-dom/client"
import { createRoot } from "react-dom/client";
import { SetpointProvider } from "@setpoint/core/react";
import { store } from "./data/store.ts";
import { App } from "./ui/app.tsx";

navigator.serviceWorker?.register("/offline_worker.js");
createRoot(document.getElementById("app")!).render(
  <StrictMode>
    <SetpointProvider store={store}>
      <App />
    </SetpointProvider>
  </StrictMode>,
);
