// Queueing calls offline and draining them, each with a patch on an entry that has a subscriber.
import "./production.ts";
import { createStore } from "@setpoint/core";
import { mutation, query, setOnline } from "@setpoint/core/query";

const total = query(() => ({ count: 0 }));
const add = mutation(() => Promise.resolve(), {
  optimistic: () => [total.patchAll(({ count }) => ({ count: count + 1 }))],
  queue: () => "all",
});

async function queueAndDrain(count: number): Promise<void> {
  using store = createStore();
  store.start();
  await store.use(total).load();
  const isDone = store.when(() => {
    return store.use(total).get().data?.count === count && !store.use(add).isPending;
  });
  setOnline(store, false);
  for (let i = 0; i < count; i++) store.use(add).send();
  await store.settle();
  setOnline(store, true);
  await isDone;
}

for (const count of [1000, 10_000]) {
  const options = { group: "queue and drain", baseline: count === 1000, n: 10, warmup: 2 };
  Deno.bench(`${count} calls`, options, () => queueAndDrain(count));
}
