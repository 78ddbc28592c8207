import { PGlite } from "@electric-sql/pglite";

let emptyDatabase: Promise<Blob> | undefined;

async function makeEmptyDatabase(): Promise<Blob> {
  await using db = await PGlite.create();
  return await db.dumpDataDir("none");
}

/** An empty PGlite. It starts from a copy, since initialising one takes seconds. */
export async function openPGlite(): Promise<PGlite> {
  emptyDatabase ??= makeEmptyDatabase();
  return await PGlite.create({ loadDataDir: await emptyDatabase });
}
