import { refuseNewer } from "../storage/format.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { EncodedEvent } from "./encode_event.ts";
import { admitPendingEvents } from "./pending.ts";
import { retryConflicts } from "./retry_conflicts.ts";
import { listStaged } from "./staged.ts";
import { checkRoom, proposeStoring, readDestination, receiptFor } from "./store_event.ts";

/** Stores an event. Returns the number of the last event that may be in the inbox on its account. */
export function post(keys: RecordKeys, event: EncodedEvent): Promise<number | undefined> {
  const receipt = receiptFor(keys, event);
  return retryConflicts(keys, async () => {
    const read = () => readDestination(keys, receipt);
    const [first, staged] = await Promise.all([read(), listStaged(keys)]);
    refuseNewer(first.state.value, keys.name, event.version);
    const found = await admitPendingEvents(keys, first.timers, staged) ? await read() : first;
    const proposal = proposeStoring(keys, event, receipt, found);
    if (proposal.write) await checkRoom(keys, found, proposal.result);
    return proposal;
  });
}
