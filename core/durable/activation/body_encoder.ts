import { encode } from "../../codec/mod.ts";
import { checkBytes, checkSize } from "../leases/record_writer.ts";
import type { Body } from "../storage/format.ts";
import { randomName } from "../storage/names.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { ValueSnapshot } from "./value_snapshot.ts";

/** A smaller fact is encoded again for each commit. */
const LARGE_FACT_SIZE = 16_000;

/** A large fact, as it was when it was last encoded. */
interface EncodedFact {
  snapshot: ValueSnapshot;
  text: string;
  /** Stands for the fact in the body, until the fact's text takes its place. */
  marker: string;
  hasPassedSchema: boolean;
}

/** Encodes one system's bodies as the codec does, and spares the large facts that stay the same. */
export class BodyEncoder {
  readonly #keys: RecordKeys;
  /** By full key, the large facts of the latest body. */
  #largeFacts = new Map<string, EncodedFact>();

  constructor(keys: RecordKeys) {
    this.#keys = keys;
  }

  /** Returns the text in chunks. Throws if the body cannot be stored. */
  encode(body: Body): string[] {
    const largeFacts = new Map<string, EncodedFact>();
    for (const [key, value] of Object.entries(body.facts)) {
      const known = this.#largeFacts.get(key);
      const fact = known?.snapshot.matches(value) ? known : this.#encodeIfLarge(value);
      if (fact) largeFacts.set(key, fact);
    }
    this.#largeFacts = largeFacts;
    const chunks = this.#encodeAroundLargeFacts(body) ?? [this.#encodeValue(body)];
    checkSize(chunks, this.#keys.name);
    return chunks;
  }

  /** Calls `check` with those of the latest body's facts that may not have passed it yet. */
  checkFacts({ facts }: Body, check: (facts: object) => void): void {
    const entries = Object.entries(facts);
    check(
      Object.fromEntries(entries.filter(([key]) => !this.#largeFacts.get(key)?.hasPassedSchema)),
    );
    for (const fact of this.#largeFacts.values()) fact.hasPassedSchema = true;
  }

  #encodeIfLarge(value: unknown): EncodedFact | undefined {
    const snapshot = ValueSnapshot.of(value);
    if (!snapshot || snapshot.size < LARGE_FACT_SIZE || snapshot.hasRepeats) return;
    const marker = randomName() + randomName();
    return { snapshot, text: this.#encodeValue(value), marker, hasPassedSchema: false };
  }

  /** Returns nothing if a large fact shares an object with the rest, which the text has to record. */
  #encodeAroundLargeFacts(body: Body): string[] | undefined {
    const large = this.#largeFacts;
    if (large.size === 0) return;
    const entries = Object.entries(body.facts)
      .map(([key, value]) => [key, large.get(key)?.marker ?? value]);
    const rest = { ...body, facts: Object.fromEntries(entries) };
    const restSnapshot = ValueSnapshot.of(rest);
    if (!restSnapshot) return;
    const snapshots = [restSnapshot];
    for (const { snapshot } of large.values()) {
      if (snapshots.some((other) => other.overlaps(snapshot))) return;
      snapshots.push(snapshot);
    }

    // The markers come in the order of the facts.
    let tail = this.#encodeValue(rest);
    const chunks: string[] = [];
    for (const fact of large.values()) {
      const quoted = `"${fact.marker}"`;
      const at = tail.indexOf(quoted);
      chunks.push(tail.slice(0, at), fact.text);
      tail = tail.slice(at + quoted.length);
    }
    return [...chunks, tail];
  }

  #encodeValue(value: unknown): string {
    const { name, settings } = this.#keys;
    return encode(value, settings.types, (bytes) => checkBytes(bytes, name));
  }
}
