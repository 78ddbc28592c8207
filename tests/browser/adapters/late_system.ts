// A system whose facts have changed, in every way, since the server sent them.
import { createSystem, parseSnapshot } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { board, owner } from "./board.ts";

const { facts } = parseSnapshot(document.getElementById("state")!.textContent);
localStorage.setItem("board", '{"theme":"dark"}');
export const system = createSystem({
  module: board,
  initialFacts: facts,
  plugins: [persistencePlugin({ key: "board", include: ["theme"] })],
});
system.start();
system.facts.user = "Grace";
system.facts.cards.set(1, "edited");
system.facts.cards.set(2, "added");
system.facts.title.set(1, "Renamed");
system.use(owner).set(1, "Replaced");
await system.whenReady();
