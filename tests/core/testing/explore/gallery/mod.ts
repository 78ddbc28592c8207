import type { Exhibit } from "./exhibit.ts";
import * as loads from "./loads.ts";
import * as progress from "./progress.ts";
import * as saves from "./saves.ts";

export const gallery: Exhibit[] = [loads, saves, progress].flatMap(Object.values);
