import type { AnySnapshot, SignedSnapshot } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { isObject } from "../graph/mod.ts";
import { decode, encode, MAX_BYTES, partsOf, TAG, TOO_LARGE } from "../codec/mod.ts";
import { checkAnySnapshot } from "./serialize.ts";

/**
 * The text that is signed. It is permanent: any change would void the signatures that are out there.
 *
 * It is the codec's notation with sorted keys and no spaces, so for plain JSON data it is RFC 8785.
 * A shared value is written out each time, because JSON and databases lose sharing. Only one that
 * leads to a cycle is written once, and after that as `["$sp:ref", offset of its text]`.
 */
function canonicalText(root: unknown): string {
  // Reusing texts keeps the work linear, even for a small input that unfolds to gigabytes.
  const texts = new Map<unknown, string>();
  const offsets = new Map<unknown, number>();
  let refs = 0;

  const write = (value: unknown, offset: number): string => {
    if (texts.has(value)) return texts.get(value)!;
    if (offsets.has(value)) {
      refs++;
      return `["${TAG}ref",${offsets.get(value)}]`;
    }
    const [contents, kind] = partsOf(value)!;
    if (!isObject(contents)) return JSON.stringify(contents);
    if (isObject(value)) offsets.set(value, offset);

    const refsBefore = refs;
    const isList = Array.isArray(contents);
    let text = kind ? `["${TAG}${kind}"` : isList ? "[" : "{";
    for (const key of isList ? contents.keys() : Object.keys(contents).sort()) {
      if (text.length > 1) text += ",";
      if (!isList) text += `${JSON.stringify(key)}:`;
      text += write(contents[key], offset + text.length);
      if (offset + text.length > MAX_BYTES) {
        throw new SetpointError("NOT_SERIALIZABLE", `Cannot sign the snapshot: ${TOO_LARGE}`);
      }
    }
    text += isList ? "]" : "}";
    if (refs === refsBefore) texts.set(value, text);
    return text;
  };
  return write(root, 0);
}

function signedBytes(snapshot: unknown): Uint8Array<ArrayBuffer> {
  const fields = Object.entries(checkAnySnapshot(snapshot))
    .filter(([name, value]) => name !== "signature" && value !== undefined);
  const body = Object.fromEntries(fields);
  // Sign the snapshot as the receiver will decode it. Encoding also rejects what is not
  // serializable.
  const sent = decode(encode(body), "snapshot");
  return new TextEncoder().encode(canonicalText(sent));
}

function importSecret(secret: string | Uint8Array): Promise<CryptoKey> {
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  if (!ArrayBuffer.isView(bytes) || !bytes.length) {
    throw new SetpointError(
      "INVALID_SECRET",
      "The secret for a snapshot's signature is missing or empty. Pass a string or a Uint8Array",
    );
  }
  if (!globalThis.crypto?.subtle) {
    throw new SetpointError(
      "NO_WEB_CRYPTO",
      "Signatures need Web Crypto, which browsers give only to pages on HTTPS or localhost",
    );
  }
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  return crypto.subtle.importKey("raw", new Uint8Array(bytes), algorithm, false, [
    "sign",
    "verify",
  ]);
}

/**
 * Returns a copy of a snapshot with a `signature` that covers every other field, the expiry too.
 */
export async function signSnapshot<Snapshot extends AnySnapshot>(
  snapshot: Snapshot,
  secret: string | Uint8Array,
): Promise<SignedSnapshot<Snapshot>> {
  const copy = { ...snapshot };
  const bytes = signedBytes(snapshot);
  const mac = new Uint8Array(await crypto.subtle.sign("HMAC", await importSecret(secret), bytes));
  const signature = Array.from(mac, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return { ...copy, signature };
}

/** Whether a snapshot has a signature. Only `verifySnapshotSignature` says if it is a valid one. */
export function isSignedSnapshot<Snapshot extends AnySnapshot>(
  snapshot: Snapshot,
): snapshot is SignedSnapshot<Snapshot> {
  return typeof (snapshot as Partial<SignedSnapshot> | null)?.signature === "string";
}

/**
 * Whether a snapshot was signed with this secret and has not changed since. Anything that is not a
 * signed snapshot returns `false`. It does not look at the time: `validateSnapshot` does.
 */
export async function verifySnapshotSignature(
  snapshot: unknown,
  secret: string | Uint8Array,
): Promise<boolean> {
  const key = await importSecret(secret);
  const signature = (snapshot as Partial<SignedSnapshot> | null)?.signature;
  if (typeof signature !== "string" || !/^[0-9a-f]{64}$/.test(signature)) return false;
  let bytes;
  try {
    bytes = signedBytes(snapshot);
  } catch {
    // `signSnapshot` would have refused it, so it cannot be what was signed.
    return false;
  }
  const mac = Uint8Array.from(signature.match(/../g)!, (pair) => parseInt(pair, 16));
  // Web Crypto compares in constant time, which comparing the two strings would not.
  return crypto.subtle.verify("HMAC", key, mac, bytes);
}
