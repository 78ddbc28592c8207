/** Tabs of one app, their server, and what must become of each thing that a user does in them. */

import { createStore } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { setOnline } from "@setpoint/core/query";
import { clientOf } from "../../../core/query/internal.ts";
import { runtimeOf } from "../../../core/store/mod.ts";
import { BrokenRule } from "../kit/mod.ts";
import { add, createApp, list, type Services } from "./app.ts";
import { Browser, type Page } from "./browser.ts";
import type { Program, Step } from "./program.ts";
import { Timeline } from "./timeline.ts";

/** A call, a draft or an answer. Its token is text that is in nothing else. */
export interface Change {
  readonly token: string;
  readonly tab: Tab;
  readonly isCall: boolean;
  isRefused?: boolean;
  wasStored?: boolean;
  /** Whether the promise lets it go unsent. */
  mayBeLost?: boolean;
  /** Whether the promise lets it go out twice, under its key. */
  mayRepeat?: boolean;
  /** Whether it has failed, and so left its queue. */
  hasFailed?: boolean;
  /** Whether a reset of the store has landed that began after it. */
  isOld?: boolean;
  /** From when it must not be sent, and why. */
  forbidden?: { since: number; by: "a reset" | "a dismissal" };
  /** The tab that has a request for it under way. */
  sender?: Tab;
  acceptedIn?: Tab;
  hasArrived?: boolean;
}

export type Tab = ReturnType<World["open"]>;

const REQUEST_MS = 20;

/** The most characters that a stored call takes, and a large response with the record. */
const CALL_SIZE = 250;
const RESPONSE_SIZE = 2100;

export class World {
  readonly timeline = new Timeline();
  readonly browser: Browser;
  /** The tabs that are open, by their place. */
  readonly tabs = new Map<number, Tab>();
  readonly changes: Change[] = [];
  network: "up" | "down" | "lossy" = "up";
  loads = 0;
  /** The first rule that was broken where throwing would not have ended the play. */
  broken: BrokenRule | undefined;
  readonly #program: Program;
  readonly #log: ((line: string) => void) | undefined;
  /** The tokens that the server has for the present user. */
  #posted: string[] = [];
  #resetsBegun = 0;
  #resetsLanded = 0;
  /** The tabs in which the mutation has been reset. */
  readonly #callsResetIn: Tab[] = [];

  constructor(program: Program, log?: (line: string) => void) {
    this.#program = program;
    this.#log = log && ((line) => log(`${this.timeline.now - 1_000_000}: ${line}`));
    this.browser = new Browser(this.timeline, program);
    this.browser.onWrite = (key, text) => {
      if (!key.endsWith("notice")) {
        this.#log?.(
          `${key.slice(0, 16)} = ${
            text.replace(/x{9,}|"(\$setpoint|fact|version|key)":[^,]+,/g, "")
          }`,
        );
      }
      for (const change of this.changes) {
        change.wasStored ||= text.includes(`"input":"${change.token}"`);
      }
    };
  }

  open(place: number, isOnline: boolean) {
    const { timeline } = this;
    const name = `tab ${place}`;
    let page!: Page;
    let store!: ReturnType<typeof create>;
    const services: Services = {
      load: (name) => this.#load(tab, name),
      post: (token) => this.#post(tab, token),
    };
    const onError = ({ message }: Error) =>
      this.#require(this.#isExpected(message) || page.state === "dead", "no error", message);
    const readView = (): string[] | undefined => store.use(list).get("main").data;
    const create = () =>
      createStore({
        module: createApp(this.#program.standsAlone, readView),
        services: services as never,
        clock: {
          now: () => timeline.now,
          setTimeout: (callback, ms) => timeline.after(ms, callback, page),
          clearTimeout: (timer) => timeline.cancel(timer),
        },
        errorBoundary: { onError },
        plugins: [
          persistencePlugin({ key: "k", storage: page.storage, syncTabs: this.#program.syncTabs }),
        ],
      });
    this.browser.open((opened) => {
      page = opened;
      store = create();
    });
    // A tab that was suspended in the middle of a round acts on what it read before.
    const tab = {
      name,
      page,
      store,
      add: store.use(add),
      readsSince: 0,
      resets: this.#resetsLanded,
    };
    runtimeOf(store).extensions.push({ onResetStart: () => this.#noteReset(tab) });
    store.watch("view", (view = []) => {
      this.#log?.(`${name} shows ${view.map((token) => token.slice(0, 8))}`);
      this.#require(new Set(view).size === view.length, "no change shows twice", `${view}`);
    });
    setOnline(store, isOnline);
    store.start();
    this.tabs.set(place, tab);
    return tab;
  }

  take({ tab: place, act }: Step): void {
    this.#log?.(`tab ${place}: ${act}`);
    const tab = this.tabs.get(place) ?? this.open(place, !this.#program.startsOffline);
    const { store, page, add } = tab;
    this.wake(tab);
    // A tab that is loading cannot tell a reset in the millisecond of its opening from an older one.
    if (act.startsWith("reset")) this.timeline.now++;
    switch (act) {
      case "send":
      case "sendRefused":
        return this.#send(tab, act === "sendRefused");
      case "dismiss":
        return this.#dismiss(tab);
      case "retry":
        return this.#retry(tab);
      case "type":
        store.facts.draft = this.#add(tab, false).token;
        return;
      case "browse":
        store.use(list).load(`other ${this.changes.length}`).catch(() => {});
        return;
      case "online":
      case "offline":
        return setOnline(store, act === "online");
      case "looksOffline":
        return clientOf(runtimeOf(store)).presence.set("isOnline", false, true);
      case "networkUp":
      case "networkDown":
      case "networkLossy":
        this.network = act.slice("network".length).toLowerCase() as "up";
        return;
      case "reset":
        return this.#reset(tab);
      case "resetCalls":
        this.#forbidOnceSaved(tab, this.changes.filter(({ isCall }) => isCall), "a reset");
        this.#callsResetIn.push(tab);
        return add.reset();
      case "close":
        this.tabs.delete(place);
        // The page is gone, but its last save lands.
        this.#excuseUnfinished(tab, false);
        return store.destroy();
      case "crash":
        this.tabs.delete(place);
        this.#excuseUnfinished(tab, true);
        this.browser.kill(page);
        return store.destroy();
      case "freeze":
        page.state = "frozen";
        return;
      case "navigateAway":
        this.#excuseUnfinished(tab, false);
        page.listeners.get("pagehide")!({});
        page.state = "cached";
    }
  }

  wake(tab: Tab): void {
    const { page } = tab;
    if (page.state === "running") return;
    const wasCached = page.state === "cached";
    page.state = "running";
    if (page.pending.size > 0) tab.readsSince = this.timeline.now;
    if (wasCached) page.listeners.get("pageshow")!({ persisted: true });
  }

  /** The longest that a round of reading and writing can take. */
  get #roundMs(): number {
    return 30 * this.#program.latency;
  }

  /** Besides the server's errors, a large response is rightly reported if calls may leave it no room. */
  #isExpected(message: string): boolean {
    const calls = this.changes.filter(({ isCall }) => isCall).length;
    const isCrowded = calls * CALL_SIZE + RESPONSE_SIZE > this.#program.quota;
    return /network|refused/.test(message) || isCrowded && message.includes('list["other');
  }

  #add(tab: Tab, isCall: boolean): Change {
    // What is done in a tab that has yet to hear of a reset is the old user's.
    const mayBeLost = tab.resets < this.#resetsBegun || this.#callsResetIn.some((it) => it !== tab);
    const change = { token: `#${this.changes.length}#`, tab, isCall, mayBeLost };
    this.changes.push(change);
    return change;
  }

  #send(tab: Tab, isRefused: boolean): void {
    const change = this.#add(tab, true);
    change.isRefused = isRefused;
    tab.add.send(change.token).catch(() => {
      change.hasFailed = true;
    });
  }

  #dismiss(tab: Tab): void {
    const { add } = tab;
    const call = add.calls.findLast(({ state }) => state !== "running");
    if (!call) return;
    const change = this.#changeOf(call.input);
    // Of a dismissal and a retry in two tabs, either may win.
    if (change.mayRepeat) change.mayBeLost = true;
    else this.#forbidOnceSaved(tab, [change], "a dismissal");
    add.dismiss(call.id);
  }

  #retry(tab: Tab): void {
    const { add } = tab;
    const call = add.calls.find(({ state }) => state === "failed");
    if (!call) return;
    const change = this.#changeOf(call.input);
    change.mayRepeat = true;
    change.hasFailed = true;
    if (change.forbidden?.by === "a dismissal") change.forbidden = undefined;
    add.retry(call.id).catch(() => {});
  }

  /** For what gives no promise of its own. A sync storage has it within the tick. */
  #forbidOnceSaved(tab: Tab, changes: Change[], by: "a reset" | "a dismissal"): void {
    for (const change of changes) change.mayBeLost = true;
    const forbid = () => {
      if (tab.page.pending.size > 0 || this.#isLockInDoubt) return;
      for (const change of changes) {
        if (by === "a reset" || !change.mayRepeat) {
          change.forbidden ??= { since: this.timeline.now, by };
        }
      }
    };
    this.timeline.after(this.#roundMs, forbid, tab.page);
  }

  /** Whether a suspended tab may hold the lock of a storage that has one record. */
  get #isLockInDoubt(): boolean {
    const { canList, latency } = this.#program;
    const isHeld = ({ page, readsSince }: Tab) =>
      page.state !== "running" || readsSince > this.timeline.now - 2 * this.#roundMs;
    return !canList && latency > 0 && [...this.tabs.values()].some(isHeld);
  }

  #reset(tab: Tab): void {
    // With no lock, two sign-outs that cross in an async storage count as one.
    const isCrossing = this.#resetsBegun > this.#resetsLanded && !this.#program.hasLocks;
    const old = isCrossing && this.#program.latency > 0 ? [] : [...this.changes];
    for (const change of this.changes) change.mayBeLost = true;
    this.#posted = [];
    this.#resetsBegun++;
    tab.store.reset().then(() => {
      this.#log?.(`the reset of ${tab.name} has landed`);
      this.#resetsLanded++;
      for (const change of old) {
        change.isOld = true;
        change.forbidden = { since: change.forbidden?.since ?? this.timeline.now, by: "a reset" };
        if (this.#program.latency === 0) this.requireGone(change, [tab]);
      }
    }, (error) => this.#require(tab.page.state === "dead", "a reset lands", error.message));
  }

  #noteReset(tab: Tab): void {
    this.#log?.(`${tab.name} is reset`);
    tab.resets++;
    this.#require(tab.resets <= this.#resetsBegun, "a tab is reset only for a reset");
    for (const change of this.changes) change.mayBeLost ||= change.tab === tab;
  }

  /** Nothing of a change is in storage, or in those tabs. */
  requireGone({ token }: Change, tabs: Iterable<Tab>): void {
    const stored = [...this.browser.items.values()].join();
    this.#require(!stored.includes(token), "nothing of the old user is stored", token);
    for (const { store, name, add } of tabs) {
      const shown = JSON.stringify([
        add.calls,
        store.use(list),
        store.facts.draft,
        store.derive.view,
      ]);
      this.#require(!shown.includes(token), "nothing of the old user shows", `${token} in ${name}`);
    }
  }

  /** A tab that goes cannot say how its request ended, and one that dies may not have saved. */
  #excuseUnfinished(tab: Tab, isCrash: boolean): void {
    const isSaving = tab.page.pending.size > 0 || this.#program.latency > 0;
    for (const change of this.changes) {
      change.mayRepeat ||= change.sender === tab || change.acceptedIn === tab && isSaving;
      change.mayBeLost ||= isCrash && isSaving && change.tab === tab && !change.wasStored;
    }
  }

  #changeOf(token: string): Change {
    return this.changes.find((change) => change.token === token)!;
  }

  #load(tab: Tab, name: string): Promise<string[]> {
    this.#log?.(`${tab.name} loads ${name}`);
    this.loads++;
    if (name === "main") return this.#request(tab, () => [...this.#posted]);
    // Two of these fill a small storage.
    const { token } = this.#add(tab, false);
    return this.#request(tab, () => [token, "x".repeat(1800)]);
  }

  async #post(tab: Tab, token: string): Promise<void> {
    this.#log?.(`${tab.name} sends ${token}`);
    const change = this.#changeOf(token);
    // A page can start a request as it goes into the bfcache, and then cannot say how it ended.
    change.mayRepeat ||= tab.page.state === "cached";
    const { forbidden, mayRepeat, sender, acceptedIn } = change;
    if (forbidden) {
      const isAllowed =
        this.timeline.now < Math.max(forbidden.since, tab.readsSince) + this.#roundMs;
      this.#require(isAllowed, `no call is sent after ${forbidden.by}`, token);
    }
    this.#require(mayRepeat || !sender, "one tab sends a call", token);
    this.#require(mayRepeat || !acceptedIn, "an accepted call is not sent again", token);
    const skipped = this.changes.slice(0, this.changes.indexOf(change)).find((older) =>
      older.isCall && older.tab === change.tab && !older.hasArrived && !older.hasFailed &&
      !older.mayBeLost && !older.isRefused
    );
    this.#require(!skipped || change.hasFailed, "calls keep their order", token);
    const posted = this.#posted;
    change.sender = tab;
    try {
      await this.#request(tab, () => {
        if (change.isRefused) return;
        if (!posted.includes(token) && !change.forbidden && !this.#isOld(change)) {
          posted.push(token);
        }
        change.hasArrived = true;
      });
      if (change.isRefused) throw new Error("refused");
      change.acceptedIn = tab;
    } finally {
      change.sender = undefined;
    }
  }

  /** A request that crosses a sign-out is the old user's to the server. */
  #isOld(change: Change): boolean {
    return !!change.mayBeLost && this.#resetsBegun > 0;
  }

  #request<T>(tab: Tab, serve: () => T): Promise<T> {
    const { network } = this;
    const result = network === "down" ? undefined : serve();
    return new Promise((resolve, reject) => {
      const answer = () => network === "up" ? resolve(result!) : reject(new TypeError("network"));
      this.timeline.after(REQUEST_MS, answer, tab.page);
    });
  }

  #require(holds: unknown, rule: string, detail = ""): void {
    if (holds) return;
    this.#log?.(`BROKEN: ${rule}`);
    this.broken ??= new BrokenRule(rule, detail);
  }
}
