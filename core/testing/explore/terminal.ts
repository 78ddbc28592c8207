/** One line of status, on the terminal that a test was started from. */
export interface StatusLine {
  show(text: string, elapsedMs: number): void;
  close(): void;
}

interface Files {
  openSync(path: string, flags: string): number;
  writeSync(file: number, text: string): unknown;
  closeSync(file: number): void;
}

interface Globals {
  process?: {
    stderr?: { isTTY?: boolean; write(text: string): unknown };
    getBuiltinModule?(id: "node:fs"): Files;
  };
  Deno?: Record<"stdin" | "stdout", { isTerminal(): boolean }>;
}

const CLEAR_LINE = "\r\x1b[K";
/** How often a line is added where it cannot be rewritten. */
const APPEND_MS = 5000;

/** Finds the terminal, if there is one. Most runners put a pipe between it and their tests. */
export function openStatusLine(): StatusLine {
  const { process, Deno } = globalThis as Globals;
  const toStderr = (text: string) => process?.stderr?.write(text);
  if (process?.stderr?.isTTY) return rewriting(toStderr);
  // `deno test` strips control codes from a test's output, and /dev/tty would need a permission.
  if (Deno?.stdin.isTerminal() && !Deno.stdout.isTerminal()) return appending(toStderr);
  const files = Deno ? undefined : process?.getBuiltinModule?.("node:fs");
  try {
    // Unlike "w", "r+" does not create a file if the device is missing.
    const file = files!.openSync("/dev/tty", "r+");
    return rewriting((text) => files!.writeSync(file, text), () => files!.closeSync(file));
  } catch {
    // There is no terminal, as in CI.
    return rewriting(() => {});
  }
}

function rewriting(write: (text: string) => unknown, close?: () => void): StatusLine {
  return {
    show: (text) => void write(CLEAR_LINE + text),
    close() {
      write(CLEAR_LINE);
      close?.();
    },
  };
}

function appending(write: (text: string) => unknown): StatusLine {
  let dueAt = 0;
  return {
    show(text, elapsedMs) {
      if (elapsedMs < dueAt) return;
      dueAt = elapsedMs + APPEND_MS;
      write(`${text}\n`);
    },
    close() {},
  };
}
