import { querySuite } from "./suite.ts";
import { CREATORS, flush } from "./support.ts";

for (const [kind, create] of Object.entries(CREATORS)) {
  querySuite(kind, (options) => {
    const store = create(options);
    store.start();
    return { store, flush, close: store.destroy };
  });
}
