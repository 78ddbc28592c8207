/** The fields of an npm manifest that say where the code is. Both builds write them from here. */

/** Where a build keeps each format, as a path from its manifest. */
export interface Layout {
  esm: string;
  cjs: string;
}

/** The build of `npm run prepare`. */
export const DIST: Layout = { esm: "./dist", cjs: "./dist/cjs" };

/** The fields for the entry points in `sources`, which is the `exports` of deno.json. */
export function entryFields(sources: Record<string, string>, { esm, cjs }: Layout) {
  const entries = Object.entries(sources)
    .map(([subpath, source]) => ({ subpath, path: source.replace(/^\.\/|\.ts$/g, "") }));
  const main = entries.find(({ subpath }) => subpath === ".")?.path ?? "mod";
  const filesOf = (path: string) => ({ types: `${path}.d.ts`, default: `${path}.js` });
  return {
    // These four are for tools that do not read `exports`, such as TypeScript's `node10`.
    main: `${cjs}/${main}.js`,
    module: `${esm}/${main}.js`,
    types: `${cjs}/${main}.d.ts`,
    typesVersions: {
      "*": Object.fromEntries(
        entries.filter(({ subpath }) => subpath !== ".")
          .map(({ subpath, path }) => [subpath.slice(2), [`${cjs}/${path}.d.ts`]]),
      ),
    },
    exports: Object.fromEntries(entries.map(({ subpath, path }) => [subpath, {
      // Two copies of the library cannot share a system. So whatever is able to `require` an ES
      // module is given the one that it would import: Node and Deno, then bundlers, then Bun.
      "module-sync": `${esm}/${path}.js`,
      module: `${esm}/${path}.js`,
      bun: `${esm}/${path}.js`,
      import: filesOf(`${esm}/${path}`),
      require: filesOf(`${cjs}/${path}`),
    }])),
  };
}
