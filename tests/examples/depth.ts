/** The depth of a search: as is usual, plus the number of steps in `EXPLORE_DEEPER`. */
export const depthOf = (usual: number) => usual + Number(Deno.env.get("EXPLORE_DEEPER") ?? 0);
