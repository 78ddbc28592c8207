/** Runs checks and tests side by side, each in its own process, and counts their results. */

import { availableParallelism } from "node:os";
import { stripVTControlCharacters } from "node:util";
import { run } from "./shell.ts";

/** One command. It must not share a port or a file with any other job. */
export interface Job {
  name: string;
  command: string[];
  env?: Record<string, string>;
  /** The name of a job that has to end first, if that job is part of the run. */
  after?: string;
}

/** Tests and checks, counted together. */
export interface Tally {
  passed: number;
  failed: number;
}

/** One more than the cores, since many tests spend their time waiting for a server or a browser. */
const CONCURRENCY = availableParallelism() + 1;
const TIMEOUT_MS = 20 * 60_000;

/** A test run counts as its tests, and any other check as one. */
export function tallyOf(success: boolean, output: string): Tally {
  const summaries = stripVTControlCharacters(output)
    .matchAll(/^(?:ok|FAILED) \| (\d+) passed.*? \| (\d+) failed/gm);
  const last = [...summaries].at(-1);
  const [passed, failed] = last ? [Number(last[1]), Number(last[2])] : [Number(success), 0];
  return { passed, failed: success ? failed : Math.max(failed, 1) };
}

/** Runs a job and prints one line for it, after all of its output if it has failed. */
async function runJob(job: Job, print: (text: string) => void): Promise<Tally> {
  const [program, ...args] = job.command;
  const start = performance.now();
  const { success, output } = await run(program, args, { env: job.env, timeout: TIMEOUT_MS }).then(
    (output) => ({ success: true, output }),
    (error) => ({ success: false, output: error.message }),
  );
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const skipped = output.match(/^ok \|.* \| (\d+ ignored)/m)?.[1] ?? "";
  if (!success) print(`\n== ${job.name}\n${output}`);
  const verdict = success ? "ok" : "FAILED";
  print(`${verdict.padEnd(7)}${seconds.padStart(6)} s  ${job.name}  ${skipped}`.trimEnd());
  return tallyOf(success, output);
}

/** Starts the jobs in their order, and goes on after a failure so that one run shows them all. */
export async function runJobs(jobs: Job[], print = console.log): Promise<Tally> {
  const waiting = new Set(jobs);
  const running = new Set<Promise<void>>();
  const unfinished = new Set(jobs.map(({ name }) => name));
  const failures: string[] = [];
  const total: Tally = { passed: 0, failed: 0 };

  function start(job: Job): void {
    waiting.delete(job);
    const ended = runJob(job, print).then(({ passed, failed }) => {
      running.delete(ended);
      unfinished.delete(job.name);
      total.passed += passed;
      total.failed += failed;
      if (failed > 0) failures.push(job.name);
    });
    running.add(ended);
  }

  while (unfinished.size > 0) {
    for (const job of waiting) {
      const isReady = job.after === undefined || !unfinished.has(job.after);
      if (isReady && running.size < CONCURRENCY) start(job);
    }
    await Promise.race(running);
  }
  if (failures.length > 0) print(`\nFailed: ${failures.join(", ")}`);
  print(`\n${total.passed} passed, ${total.failed} failed`);
  return total;
}
