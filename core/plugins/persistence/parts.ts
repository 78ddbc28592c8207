import type { RunKeys, Runtime } from "../../store/mod.ts";
import type { KeptFacts } from "./kept_facts.ts";
import type { KeptRows } from "./kept_rows.ts";
import type { Settings } from "./options.ts";
import type { Reporter } from "./reporter.ts";
import type { SavedData } from "./saved_data.ts";
import type { ScopedStorage } from "./storage.ts";
import type { Tabs } from "./tabs.ts";

/** What reading and writing work with, for one store and one key. */
export interface Parts {
  readonly runtime: Runtime;
  readonly settings: Settings;
  readonly reporter: Reporter;
  readonly storage: ScopedStorage;
  readonly saved: SavedData;
  readonly facts: KeptFacts;
  readonly rows: KeptRows;
  readonly tabs: Tabs;
  readonly runKeys: RunKeys | undefined;
}
