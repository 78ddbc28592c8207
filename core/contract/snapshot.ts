/** A system's facts at one moment, as `getSnapshot` gives them and `restore` takes them. */
export interface SystemSnapshot<Facts = Record<string, unknown>> {
  /** The number of the snapshot format. */
  version: 1;
  /** The facts that have been set, named `"ns.key"` in a namespaced system. */
  facts: Facts;
}

/** Chosen values of a system, for readers that do not run it: a cache, a client, another service. */
export interface DistributableSnapshot<Data = Record<string, unknown>> {
  /** The chosen derivations and facts, by name. */
  data: Data;
  /** When it was taken, in milliseconds since the epoch. */
  createdAt: number;
  /** When it stops being valid, in milliseconds since the epoch. Absent if it never does. */
  expiresAt?: number;
  /** A hash of `data`, for telling whether it changed. It is not a signature. */
  version: string;
  /** Whatever was passed as `metadata`. */
  metadata?: Record<string, unknown>;
}

/** What goes into a {@linkcode DistributableSnapshot}. */
export interface DistributableSnapshotOptions {
  /** The derivations to include. All of them by default. */
  includeDerivations?: readonly string[];
  /** Derivations to leave out. */
  excludeDerivations?: readonly string[];
  /** The facts to include. None by default. */
  includeFacts?: readonly string[];
  /** How long the snapshot stays valid. For ever by default. */
  ttlSeconds?: number;
  /** Anything else that its readers need. */
  metadata?: Record<string, unknown>;
}

/** A distributable snapshot as it is taken in. One that was made elsewhere may have no `version`. */
export type ReceivedSnapshot<Data = Record<string, unknown>> =
  & Omit<DistributableSnapshot<Data>, "version">
  & { version?: string };

/** A snapshot of either kind. */
export type AnySnapshot = SystemSnapshot<object> | ReceivedSnapshot<object>;

/** A snapshot with the signature that `signSnapshot` adds. */
export type SignedSnapshot<Snapshot extends AnySnapshot = DistributableSnapshot> = Snapshot & {
  /** HMAC-SHA256 of all the other fields, in hexadecimal. */
  signature: string;
};

/** The options of `getSnapshot`. */
export interface SnapshotOptions {
  /** Includes the message of each query entry that has failed. By default, only that it has. */
  errors?: boolean;
}
