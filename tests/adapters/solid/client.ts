// Loaded through the bundler, since Deno would pick Solid's server build.
export { catchError, createEffect, createRoot } from "solid-js";
export { useDerived, useFact, useSelector } from "@setpoint/core/solid";
