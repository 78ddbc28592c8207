import { getAllContexts, onMount } from "svelte";

/** By store, a promise for the end of the task in which a component first read it. */
const firstRenders = /* @__PURE__ */ new WeakMap<object, Promise<unknown> | undefined>();

/**
 * If the component that is subscribing may be hydrating, a promise for the end of that. Svelte does
 * not tell, but it hydrates a page in one go: so this is the first render that reads a store, in a
 * page that Svelte has rendered on a server.
 */
export function hydrationOf(owner: object | undefined): Promise<unknown> | undefined {
  if (!owner || !isInComponent()) return;
  if (!firstRenders.has(owner)) {
    const end = () => firstRenders.set(owner, undefined);
    firstRenders.set(owner, isFromServer() ? Promise.resolve().then(end) : undefined);
  }
  return firstRenders.get(owner);
}

function isInComponent(): boolean {
  try {
    // The `onMount` of a server takes nothing.
    return onMount.length > 0 && !!getAllContexts();
  } catch {
    return false;
  }
}

/** The comments that Svelte 5 puts before an app, and Svelte 4 before the HTML that it never patches. */
const MARKS = ["[", " HTML_TAG_START "];

function isFromServer(): boolean {
  const SHOW_COMMENT = 128;
  const comments = globalThis.document?.createTreeWalker(document, SHOW_COMMENT);
  while (comments?.nextNode()) if (MARKS.includes(comments.currentNode.nodeValue!)) return true;
  return false;
}
