/**
 * Tabs over one storage open, freeze, crash and sign out, on a network that lies. A change is sent,
 * or stays visible until it is dismissed. One tab sends it. Nothing outlasts a reset.
 */

import { scenario } from "./kit/mod.ts";
import { play } from "./tabs/play.ts";
import { generate } from "./tabs/program.ts";

scenario({ name: "tabs", seeds: 500, generate, play });
