import { Backend } from "../../../examples/messenger/backend.ts";

interface Rule {
  pattern: RegExp;
  times: number;
  status?: number;
  hold?: { when: "before" | "after"; wait(): Promise<void> };
}

/** The messenger's own server, with ways for a test to see, hold and refuse requests. */
export class TestServer {
  readonly backend = new Backend();
  /** Each API request, as `METHOD URL BODY as USER`. */
  readonly log: string[] = [];
  /** When each socket was asked for. */
  readonly dials: number[] = [];
  readonly uploads: string[] = [];
  readonly url: string;
  isDown = false;
  refusesSockets = false;
  latencyMs = 0;
  /** Uploads are not read until this resolves. */
  uploadGate = Promise.resolve();
  readonly #rules: Rule[] = [];
  readonly #releases: (() => void)[] = [];
  readonly #stop = new AbortController();
  readonly #server: Deno.HttpServer<Deno.NetAddr>;

  constructor(site: (request: Request) => Response) {
    const { backend } = this;
    for (let i = 1; i <= 100; i++) backend.post("general", i === 98 ? "pelican" : `g${i}`);
    for (let i = 1; i <= 3; i++) backend.post("random", `r${i}`);
    backend.post("general", "a reply", { parent: "m98" });
    const options = { hostname: "127.0.0.1", port: 0, signal: this.#stop.signal, onListen() {} };
    this.#server = Deno.serve(options, (request) => {
      const { pathname } = new URL(request.url);
      if (pathname === "/ws") return this.#dial(request);
      if (pathname === "/api/upload") return this.#upload(request);
      return pathname.startsWith("/api/") ? this.#answer(request) : site(request);
    });
    this.url = `http://127.0.0.1:${this.#server.addr.port}/`;
  }

  count(pattern: RegExp): number {
    return this.log.filter((line) => pattern.test(line)).length;
  }

  /** The messages that pages have sent, as `text+likes`. */
  sent = (): string[] =>
    this.backend.messages.filter(({ clientId }) => clientId)
      .map(({ text, reactions }) => `${text}+${reactions.length}`);

  fail(pattern: RegExp, status: number, times = 1): void {
    this.#rules.push({ pattern, status, times });
  }

  /** Holds the next matching request, before or after it takes effect. */
  hold(pattern: RegExp, when: "before" | "after") {
    const arrival = Promise.withResolvers<void>();
    const gate = Promise.withResolvers<void>();
    const wait = () => {
      arrival.resolve();
      return gate.promise;
    };
    this.#rules.push({ pattern, times: 1, hold: { when, wait } });
    this.#releases.push(gate.resolve);
    return { arrived: arrival.promise, release: gate.resolve };
  }

  dropSockets(): void {
    for (const socket of this.backend.sockets) socket.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const release of this.#releases) release();
    this.#stop.abort();
    await this.#server.finished;
  }

  #dial(request: Request): Response | Promise<Response> {
    this.dials.push(performance.now());
    const isRefused = this.isDown || this.refusesSockets;
    return isRefused ? new Response(null, { status: 503 }) : this.backend.handle(request);
  }

  async #upload(request: Request): Promise<Response> {
    const at = this.uploads.push("open") - 1;
    await this.uploadGate;
    try {
      const response = await this.backend.handle(request);
      this.uploads[at] = "done";
      return response;
    } catch {
      this.uploads[at] = "aborted";
      return new Response(null, { status: 400 });
    }
  }

  async #answer(request: Request): Promise<Response> {
    if (this.isDown) return new Response(null, { status: 503 });
    // A held request may outlive its connection, so it is read now.
    const { url, method } = request;
    const headers = new Headers(request.headers);
    const body = await request.text().catch(() => "");
    const user = this.backend.tokens.get(headers.get("authorization") ?? "");
    const line = `${method} ${url} ${body} as ${user ?? "nobody"}`;
    this.log.push(line);
    const rule = this.#rules.find(({ pattern, times }) => times > 0 && pattern.test(line));
    if (rule) rule.times--;
    if (rule?.hold?.when === "before") await rule.hold.wait();
    const response = rule?.status
      ? new Response(null, { status: rule.status })
      : await this.backend.handle(new Request(url, { method, headers, body: body || undefined }));
    if (rule?.hold?.when === "after") await rule.hold.wait();
    if (this.latencyMs) await new Promise((resolve) => setTimeout(resolve, this.latencyMs));
    return response;
  }
}
