import type { Plugin } from "../contract/mod.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkOption } from "./check_option.ts";
import { logHooks, type LogLevel } from "./log_hooks.ts";
import type { PersistencePlugin } from "./persistence/types.ts";
import { withFlush } from "./with_flush.ts";

/** The options of {@linkcode loggingPlugin}. */
export interface LoggingOptions {
  /** The lowest level that is logged. `"info"` by default. */
  level?: LogLevel;
  /** Picks entries by name, such as `"fact.set"`. It is asked once for each name, at the start. */
  filter?(event: string): boolean;
  /** Where the entries go. The console by default. */
  logger?: Record<LogLevel, (message: string, data?: unknown) => unknown>;
  /** What each message starts with. `"[Setpoint]"` by default. */
  prefix?: string;
}

const LEVELS: LogLevel[] = ["debug", "info", "warn", "error"];

/**
 * Logs changes, events, runs and errors. If `filter` rejects `"error"`, errors are reported as
 * usual.
 */
export function loggingPlugin<Asked extends "flush" = never>(
  options: LoggingOptions = {},
): Plugin & Pick<PersistencePlugin, Asked> {
  const { level = "info", filter = () => true, logger = console, prefix = "[Setpoint]" } = options;
  warnOfUnknownKeys("loggingPlugin()", options, "level filter logger prefix");
  const check = (fits: boolean, option: string, expected: string, value: unknown) =>
    checkOption(fits, `loggingPlugin's ${option}`, expected, value);
  check(LEVELS.includes(level), "level", `one of ${LEVELS.join(", ")}`, level);
  check(typeof filter === "function", "filter", "a function", filter);
  const levels = LEVELS.slice(LEVELS.indexOf(level));
  for (const name of levels) {
    check(typeof logger?.[name] === "function", `logger.${name}`, "a function", logger?.[name]);
  }

  const messageFor = (type: string) => prefix ? `${prefix} ${type}` : type;
  const plugin = logHooks(
    (type, level) => levels.includes(level) && filter(type),
    (type, data, level) =>
      Object.keys(data).length > 0
        ? logger[level](messageFor(type), data)
        : logger[level](messageFor(type)),
  );
  // An `onError` hook stops the system from printing errors itself, so add it only if it will log.
  if (filter("error")) {
    plugin.onError = async (error) => {
      try {
        await logger.error(messageFor("error"), error);
      } catch (thrown) {
        console.error(error, thrown);
      }
    };
  }
  return withFlush({ ...plugin, name: "logging" });
}
