import { createModule, t } from "@setpoint/core";
import { explore } from "@setpoint/core/testing";
import { gallery } from "../core/testing/explore/gallery/mod.ts";

declare const mermaid: { render(id: string, text: string): Promise<{ svg: string }> };

let drawings = 0;

/** Each label of a diagram as Mermaid draws it, and the kinds of element that it is drawn with. */
async function draw(diagram: string) {
  const app = document.querySelector("#app")!;
  app.innerHTML = (await mermaid.render(`drawing${drawings++}`, diagram)).svg;
  const labels = [...app.querySelectorAll(".messageText, .noteText")].map((it) => it.textContent);
  return { labels, tags: [...new Set([...app.querySelectorAll("*")].map((it) => it.localName))] };
}

export const scenes = {
  async gallery() {
    const results = [];
    for (const { check, shortest } of gallery) {
      const { replay, diagram } = await check(explore, false).catch((error) => error);
      const { labels } = await draw(diagram);
      // All lines but the heading and the three participants have a label.
      results.push([[replay, labels.length], [shortest, diagram.split("\n").length - 4]]);
    }
    return results;
  },

  async named(name: string) {
    const { diagram } = await explore({
      module: createModule("note", { schema: { facts: { text: t.string().default("") } } }),
      actions: { [name]: (system) => system.facts.text = name },
      always: { [name]: ({ text }) => text === "" },
    }).catch((error) => error);
    return await draw(diagram);
  },
};

Object.assign(globalThis, { scenes });
