import { type Call, senderOf, type Table } from "../../query/internal.ts";
import type { Outcome } from "../../task/mod.ts";

/** What the plugin has to hear of, and decide, in a query or a mutation. */
export interface TableHooks {
  onReset(): void;
  mayStart(call: Call): boolean;
  beforeAttempt(call: Call): Promise<void> | undefined;
  onEnd(call: Call, outcome?: Outcome): void;
}

/** Two plugins may store one table, so each hook also calls the one that was there before it. */
export function addHooks(table: Table, hooks: TableHooks): void {
  const { onReset } = table;
  table.onReset = () => {
    onReset?.();
    hooks.onReset();
  };
  const sender = senderOf(table);
  if (!sender) return;
  const { mayStart, beforeAttempt, onEnd } = sender;
  sender.mayStart = (call) => mayStart?.(call) !== false && hooks.mayStart(call);
  sender.beforeAttempt = (call) => {
    const earlier = beforeAttempt?.(call);
    const own = hooks.beforeAttempt(call);
    return earlier ? earlier.then(() => own) : own;
  };
  sender.onEnd = (call, outcome) => {
    onEnd?.(call, outcome);
    hooks.onEnd(call, outcome);
  };
}
