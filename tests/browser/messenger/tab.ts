import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals } from "@std/assert";
import type { Page } from "playwright-core";

/** Waits until `read` gives `expected`. */
export async function sees(read: () => unknown, expected: unknown): Promise<void> {
  for (const end = Date.now() + 20_000;; await sleep(20)) {
    try {
      return assertEquals(await read(), expected);
    } catch (error) {
      if (Date.now() > end) throw error;
    }
  }
}

/** The texts of the seeded messages, from one number to another. */
export function range(from: number, to: number): string[] {
  const textOf = (n: number) => n === 98 ? "pelican" : `g${n}`;
  return Array.from({ length: to - from + 1 }, (_, i) => textOf(from + i));
}

/** One tab of the messenger, as its user sees it. */
export class Tab {
  readonly page: Page;

  constructor(page: Page) {
    this.page = page;
    // An edit adds an exclamation mark.
    page.on("dialog", (dialog) => dialog.accept(`${dialog.defaultValue()}!`));
  }

  button = (name: string) => this.page.getByRole("button", { name, exact: true });
  list = (name = "Messages") => this.page.getByRole("list", { name });
  texts = (list?: string) => this.list(list).locator(".text").allTextContents();
  tail = (count = 1) => async () => (await this.texts()).slice(-count);
  unread = () => this.page.locator("nav b").allTextContents();
  draft = () => this.page.getByLabel("Draft").inputValue();
  stored = () => this.page.evaluate(() => JSON.stringify({ ...localStorage }));
  row = (text: string, list?: string) =>
    this.list(list).locator("li", { has: this.page.locator(`.text:text-is("${text}")`) });
  likes = (text: string, list?: string) => () =>
    this.row(text, list).locator(".like").allTextContents();

  go = (hash: string) => this.page.evaluate((hash) => location.hash = hash, hash);
  type = (text: string) => this.page.getByLabel("Draft").fill(text);
  search = (text: string) => this.page.getByRole("searchbox").fill(text);
  act = (name: string, text: string, list?: string) =>
    this.row(text, list).getByRole("button", { name }).click();

  async say(text: string): Promise<void> {
    await this.type(text);
    await this.page.getByLabel("Draft").press("Enter");
  }

  async openGeneral(): Promise<void> {
    await this.go("general");
    await sees(this.texts, range(91, 100));
  }
}
