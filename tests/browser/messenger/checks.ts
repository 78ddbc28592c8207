import { setTimeout as sleep } from "node:timers/promises";
import { assert, assertEquals } from "@std/assert";
import type { Backend } from "../../../examples/messenger/backend.ts";
import type { TestServer } from "./server.ts";
import { range, sees, type Tab } from "./tab.ts";

/** What each check starts with: a new server, and a tab that is signed in and has its socket. */
export interface Scene {
  tab: Tab;
  server: TestServer;
  backend: Backend;
  openTab(hash?: string): Promise<Tab>;
  setOffline(isOffline: boolean): Promise<void>;
}

/** Gives what must not happen the time to happen. */
const pause = () => sleep(300);

export const checks: Record<string, (scene: Scene) => Promise<void>> = {
  async "unread counts show, clear on opening, and rise live"({ tab, backend }) {
    await sees(tab.unread, ["100", "3"]);
    await tab.openGeneral();
    backend.post("random", "new");
    await sees(tab.unread, ["0", "4"]);
  },
  async "requests that an expired token fails share one refresh"({ tab, server, backend }) {
    backend.tokens.clear();
    const refresh = server.hold(/api\/refresh/, "after");
    await tab.go("general/m50");
    await tab.search("pelican");
    await sees(() => server.count(/api\/(messages|read|search).* as nobody$/) >= 3, true);
    refresh.release();
    await sees(() => tab.texts("Found"), ["pelican"]);
    await sees(tab.tail(), ["g50"]);
    assertEquals(server.count(/api\/refresh/), 1);
  },
  async "a refused refresh signs out"({ tab, server, backend }) {
    backend.tokens.clear();
    server.fail(/api\/refresh/, 403);
    await tab.go("general");
    await tab.button("Sign in as design").waitFor();
  },
  async "signing out with a send in flight clears the cache, drafts and outbox"({ tab, server }) {
    await tab.openGeneral();
    const send = server.hold(/secret-1/, "after");
    await tab.say("secret-1");
    await tab.say("secret-2");
    await tab.type("secret-3");
    await send.arrived;
    await tab.button("Sign out").click();
    const leftovers = async () => (await tab.stored()).match(/secret|pelican|tmp-/);
    await sees(leftovers, null);
    send.release();
    await pause();
    assertEquals(await leftovers(), null);
    await tab.button("Sign in as support").click();
    await sees(tab.tail(), ["secret-1"]);
    await pause();
    assertEquals([await tab.draft(), server.sent()], ["", ["secret-1+0"]]);
  },
  async "it pages back from the latest message"({ tab }) {
    await tab.openGeneral();
    for (const first of [81, 71]) {
      await tab.button("Older messages").click();
      await sees(tab.texts, range(first, 100));
    }
  },
  async "a link pages both ways, and joins the live end once it is reached"({ tab, backend }) {
    await tab.go("general/m75");
    await tab.button("Older messages").click();
    await sees(tab.texts, range(56, 75));
    backend.post("general", "early");
    await pause();
    assertEquals(await tab.texts(), range(56, 75));
    for (const last of ["g85", "g95", "early"]) {
      await tab.button("Newer messages").click();
      await sees(tab.tail(), [last]);
    }
    backend.post("general", "late");
    await sees(tab.texts, [...range(56, 100), "early", "late"]);
  },
  async "a live message, edit and deletion show"({ tab, backend }) {
    await tab.openGeneral();
    backend.post("general", "hi");
    backend.update("m100", { text: "edited" });
    backend.update("m99", { deleted: true });
    await sees(tab.tail(3), ["pelican", "edited", "hi"]);
  },
  async "a live message during the first load is not lost"({ tab, server, backend }) {
    const load = server.hold(/GET .*messages/, "after");
    await tab.go("general");
    await load.arrived;
    backend.post("general", "hi");
    await pause();
    load.release();
    await sees(tab.tail(2), ["g100", "hi"]);
  },
  async "a live edit while an older page loads is not lost"({ tab, server, backend }) {
    await tab.openGeneral();
    const load = server.hold(/GET .*messages/, "after");
    await tab.button("Older messages").click();
    await load.arrived;
    backend.update("m90", { text: "also" });
    backend.update("m100", { text: "edited" });
    await sees(tab.tail(), ["edited"]);
    load.release();
    await sees(tab.texts, [...range(81, 89), "also", ...range(91, 99), "edited"]);
  },
  async "the socket comes back with backoff and a new token, and catches up"(scene) {
    const { tab, server, backend } = scene;
    await tab.openGeneral();
    server.refusesSockets = true;
    server.dials.length = 0;
    server.dropSockets();
    backend.tokens.clear();
    backend.post("general", "missed");
    backend.update("m100", { text: "edited" });
    await sees(() => server.dials.length >= 4, true);
    // The third delay is 800 ms. A slow machine can only make it longer.
    assert(server.dials[3] - server.dials[2] > 700);
    server.refusesSockets = false;
    await sees(tab.tail(2), ["edited", "missed"]);
    assertEquals(backend.sockets.size, 1);
  },
  async "a send shows at once, never twice, and then under the server's id"({ tab, server }) {
    await tab.openGeneral();
    const counts = await tab.page.evaluateHandle(() => {
      const counts: number[] = [];
      new MutationObserver(() => {
        const texts = [...document.querySelectorAll(".text")];
        const count = texts.filter(({ textContent }) => textContent === "hi").length;
        if (count !== (counts.at(-1) ?? 0)) counts.push(count);
      }).observe(document.body, { subtree: true, childList: true });
      return counts;
    });
    const send = server.hold(/"send"/, "before");
    await tab.say("hi");
    await sees(tab.tail(), ["hi"]);
    send.release();
    await sees(() => tab.row("hi").getAttribute("data-id"), "m105");
    await pause();
    assertEquals(await counts.jsonValue(), [1]);
  },
  async "a message that is still sending can be liked and edited"({ tab, server }) {
    await tab.openGeneral();
    const send = server.hold(/"send"/, "before");
    await tab.say("hi");
    await tab.act("Like", "hi");
    await tab.act("Edit", "hi");
    await sees(tab.likes("hi!"), ["1"]);
    send.release();
    await sees(server.sent, ["hi!+1"]);
    await pause();
    assertEquals(await tab.likes("hi!")(), ["1"]);
  },
  async "a refused send is offered again, also after a later send"({ tab, server }) {
    await tab.openGeneral();
    server.fail(/"one"/, 422);
    await tab.say("one");
    await tab.button("Retry").waitFor();
    await tab.say("two");
    await sees(server.sent, ["two+0"]);
    await tab.button("Retry").click();
    await sees(tab.tail(2), ["two", "one"]);
    await sees(() => tab.button("Retry").count(), 0);
  },
  async "a refused like goes alone, and the edit behind it stays"({ tab, server }) {
    await tab.openGeneral();
    const send = server.hold(/"send"/, "before");
    server.fail(/"react"/, 403);
    await tab.say("hi");
    await tab.act("Like", "g100");
    await tab.act("Edit", "g100");
    await sees(tab.likes("g100!"), ["1"]);
    send.release();
    await sees(tab.likes("g100!"), ["0"]);
  },
  async "a like is the same in the channel, the thread and the search"({ tab, server, backend }) {
    await tab.openGeneral();
    await tab.act("Thread", "pelican");
    await tab.search("pelican");
    const lists = ["Messages", "Thread", "Found"];
    const likes = async () =>
      (await Promise.all(lists.map((list) => tab.likes("pelican", list)()))).flat();
    await sees(likes, ["0", "0", "0"]);
    const like = server.hold(/"react"/, "before");
    await tab.act("Like", "pelican", "Found");
    await sees(likes, ["1", "1", "1"]);
    like.release();
    await sees(() => backend.messages[97].reactions, ["design"]);
    backend.update("m98", { reactions: ["design", "support"] });
    await sees(likes, ["2", "2", "2"]);
  },
  async "a later live edit wins over the user's own accepted edit"({ tab, server, backend }) {
    await tab.openGeneral();
    const edit = server.hold(/"edit"/, "after");
    await tab.act("Edit", "g100");
    await edit.arrived;
    backend.update("m100", { text: "moderated" });
    await pause();
    edit.release();
    await sees(tab.tail(), ["moderated"]);
    await pause();
    assertEquals(await tab.tail()(), ["moderated"]);
  },
  async "an upload shows its progress, can be cancelled, and completes"({ tab, server }) {
    const gate = Promise.withResolvers<void>();
    server.uploadGate = gate.promise;
    const upload = (bytes: number) =>
      tab.page.locator("[type=file]").evaluate((input: HTMLInputElement, bytes) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], "file.bin"));
        input.files = transfer.files;
        input.dispatchEvent(new Event("change", { bubbles: true }));
      }, bytes);
    const percent = async () => Number(await tab.page.locator("progress").getAttribute("value"));
    try {
      await upload(24e6);
      await sees(async () => await percent() > 0, true);
      await tab.button("Cancel").click();
      await sees(() => tab.page.locator("progress").count(), 0);
      await pause();
    } finally {
      gate.resolve();
    }
    await sees(() => server.uploads, ["aborted"]);
    await upload(100);
    await sees(percent, 100);
  },
  async "search is debounced, and a slow old response loses"({ tab, server }) {
    const slow = server.hold(/q=g7 /, "after");
    await tab.search("g7");
    await slow.arrived;
    await tab.page.getByRole("searchbox").evaluate(async (input) => {
      const { set } = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value")!;
      for (const text of ["p", "pe", "pel"]) {
        set!.call(input, text);
        input.dispatchEvent(new Event("input", { bubbles: true }));
        await new Promise((resolve) => setTimeout(resolve, 30));
      }
    });
    await sees(() => tab.texts("Found"), ["pelican"]);
    slow.release();
    await pause();
    assertEquals([await tab.texts("Found"), server.count(/api\/search/)], [["pelican"], 2]);
  },
  async "each channel has a draft, which survives a reload"({ tab }) {
    await tab.openGeneral();
    await tab.type("one");
    await tab.go("random");
    await sees(tab.tail(), ["r3"]);
    await tab.type("two");
    await tab.page.reload();
    await sees(tab.draft, "two");
    await tab.go("general");
    await sees(tab.draft, "one");
  },
  async "offline sends and a like survive a reload, and go once, in order"(scene) {
    const { tab, server, setOffline } = scene;
    await tab.openGeneral();
    await tab.page.evaluate(() => navigator.serviceWorker.ready);
    await setOffline(true);
    await tab.say("one");
    await tab.act("Like", "one");
    await tab.say("two");
    await tab.page.reload();
    await sees(tab.tail(3), ["g100", "one", "two"]);
    await setOffline(false);
    await sees(server.sent, ["one+1", "two+0"]);
    await pause();
    assertEquals(await tab.tail(3)(), ["g100", "one", "two"]);
    assertEquals(server.count(/POST .*messages/), 3);
  },
  async "a reload while a send is in flight does not lose it"({ tab, server }) {
    await tab.openGeneral();
    const send = server.hold(/"send"/, "before");
    await tab.say("one");
    await send.arrived;
    await tab.page.reload();
    await sees(server.sent, ["one+0"]);
    await sees(tab.tail(2), ["g100", "one"]);
  },
  async "a send that ran out of attempts on 503s survives a reload"({ tab, server }) {
    await tab.openGeneral();
    server.fail(/"send"/, 503, 3);
    await tab.say("one");
    await tab.button("Retry").waitFor();
    await tab.page.reload();
    await tab.button("Retry").click();
    await sees(server.sent, ["one+0"]);
  },
  async "two tabs share messages and drafts, and one sign-out clears both"(scene) {
    const { tab, backend, openTab } = scene;
    await tab.openGeneral();
    const other = await openTab("#random");
    await tab.say("hi");
    await tab.type("secret-1");
    await other.type("secret-2");
    await other.go("general");
    await sees(other.tail(), ["hi"]);
    await sees(other.draft, "secret-1");
    await tab.go("random");
    await sees(tab.draft, "secret-2");
    await other.button("Sign out").click();
    await tab.button("Sign in as design").waitFor();
    await sees(() => backend.sockets.size, 0);
    // The other tab's writes to localStorage reach this tab's process some time later.
    const leftovers = async () => (await tab.stored()).match(/secret|pelican/);
    await sees(leftovers, null);
    await pause();
    assertEquals(await leftovers(), null);
  },
  async "two tabs send offline and close, and a new tab delivers both"(scene) {
    const { tab, server, openTab, setOffline } = scene;
    await tab.openGeneral();
    const other = await openTab("#general");
    await sees(other.tail(), ["g100"]);
    await setOffline(true);
    await tab.say("first-tab");
    await other.say("second-tab");
    await tab.page.goto("about:blank");
    await other.page.goto("about:blank");
    await setOffline(false);
    await openTab("#general");
    await sees(() => server.sent().sort(), ["first-tab+0", "second-tab+0"]);
  },
  async "with two tabs, each change is requested once"({ tab, server, backend, openTab }) {
    await tab.openGeneral();
    const other = await openTab("#general");
    await sees(other.tail(), ["g100"]);
    const edit = server.hold(/"edit"/, "before");
    await tab.act("Edit", "g100");
    await tab.act("Edit", "g100!");
    await sees(other.tail(), ["g100!!"]);
    edit.release();
    await sees(() => backend.messages[99].text, "g100!!");
    await pause();
    assertEquals(server.count(/"edit"/), 2);
  },
  async "an older page loads in a busy channel"({ tab, server, backend }) {
    await tab.openGeneral();
    server.latencyMs = 400;
    const posted: string[] = [];
    const post = () => posted.push(backend.post("general", `b${posted.length}`).text);
    const timer = setInterval(post, 250);
    try {
      await tab.button("Older messages").click();
      await sees(async () => (await tab.texts())[0], "g81");
    } finally {
      clearInterval(timer);
    }
    await sees(tab.texts, [...range(81, 100), ...posted]);
    assertEquals(server.count(/GET .*messages/), 2);
  },
  async "an older page loads while the user's own send is slow"({ tab, server }) {
    await tab.openGeneral();
    const send = server.hold(/"send"/, "before");
    await tab.say("hi");
    await send.arrived;
    await tab.button("Older messages").click();
    await sees(tab.texts, [...range(81, 100), "hi"]);
  },
};
