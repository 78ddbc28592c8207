/** Whether the user is looking, and whether there is a network. */
export type Condition = "isFocused" | "isOnline";

/**
 * Tells `listener` what the page says, if there is one: at once, with `isFirst`, and then at each
 * change and each return to the page. Returns the way to stop.
 */
export function followPage(
  listener: (condition: Condition, value: boolean, isFirst?: boolean) => void,
): () => void {
  const { document } = globalThis as { document?: Document };
  const page = document?.defaultView;
  if (!page) return () => {};
  const isShown = () => document.visibilityState !== "hidden";
  listener("isFocused", isShown(), true);
  listener("isOnline", page.navigator.onLine !== false, true);

  const onEvent = ({ type }: Event) => {
    if (type.endsWith("line")) listener("isOnline", type === "online");
    else listener("isFocused", isShown());
  };
  const forAllEvents = (method: "addEventListener" | "removeEventListener") => {
    document[method]("visibilitychange", onEvent);
    for (const type of ["focus", "online", "offline"]) page[method](type, onEvent);
  };
  forAllEvents("addEventListener");
  return () => forAllEvents("removeEventListener");
}
