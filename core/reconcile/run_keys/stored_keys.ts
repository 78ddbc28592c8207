/** The idempotency key of a request, as it is stored. */
export interface StoredKey {
  key: string;
  /** The stored facts that its constraint read. */
  facts: string[];
  /** The key of the batch that it was sent in. */
  batch?: string;
}

/** The keys in a record's field. A damaged one cannot be sent, and spoils no other. */
export function keysIn(json: unknown): Map<string, StoredKey> {
  const isKey = (text: unknown) => typeof text === "string" && /^[\da-f]{32}$/.test(text);
  return new Map(
    Object.entries(json ?? {}).filter((entry): entry is [string, StoredKey] => {
      const { key, facts, batch = key } = Object(entry[1]);
      return isKey(key) && isKey(batch) && Array.isArray(facts);
    }),
  );
}
