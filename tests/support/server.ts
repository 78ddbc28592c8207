import { flush } from "./clock.ts";

/** One request that a test answers when it likes. Answering waits for the system to react. */
export interface Call<In, Out> {
  input: In;
  signal?: AbortSignal;
  reply(value: Out): Promise<void>;
  fail(error?: unknown): Promise<void>;
}

/** A server that ignores abort signals, so its answers can come after the run was cancelled. */
export class Server<In = void, Out = void> {
  calls: Call<In, Out>[] = [];

  ask(input: In, signal?: AbortSignal): Promise<Out> {
    const { promise, resolve, reject } = Promise.withResolvers<Out>();
    this.calls.push({
      input,
      signal,
      reply: (value) => (resolve(value), flush()),
      fail: (error = new Error("server down")) => (reject(error), flush()),
    });
    return promise;
  }

  get inputs(): In[] {
    return this.calls.map((call) => call.input);
  }

  get aborted(): boolean[] {
    return this.calls.map((call) => call.signal?.aborted ?? false);
  }
}
