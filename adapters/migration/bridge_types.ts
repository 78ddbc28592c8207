/** The parts of a system that a bridge uses. */
export interface BridgedSystem<Facts> {
  /** Its facts. */
  readonly facts: Facts;
  /** Reads a fact by name. */
  read(name: never): unknown;
  /** Groups writes. */
  batch(fn: () => void): unknown;
  /** Subscribes to facts by name. */
  subscribe(names: never[], listener: () => void): () => void;
}

/** A fact's name: `"key"`, or `"ns.key"` in a namespaced system. */
export type FactName<Facts> = {
  [Key in keyof Facts & string]: Key | `${Key}${"." | "::"}${keyof Facts[Key] & string}`;
}[Exclude<keyof Facts & string, "$store">];

/** The type of the fact with that name. */
export type FactValue<Facts, Name> = Name extends keyof Facts ? Facts[Name]
  : Name extends `${infer Namespace extends keyof Facts & string}.${infer Key}`
    ? Facts[Namespace][Key & keyof Facts[Namespace]]
  : Name extends `${infer Namespace}::${infer Key}` ? FactValue<Facts, `${Namespace}.${Key}`>
  : never;

/** How one fact is tied to a store. */
export interface BridgeLink<Value, State, Message> {
  /** Takes the fact's value from the store's state. */
  select(state: State): Value;
  /** Gives what to send the store when the fact changes. Without it the link is one-way. */
  update?(value: Value): Message;
}

/** The facts to keep in step, each with its link. A bare function is a `select`. */
export type BridgeLinks<Facts, State, Message> = {
  [Name in FactName<Facts>]?:
    | BridgeLink<FactValue<Facts, Name>, State, Message>
    | ((state: State) => FactValue<Facts, Name>);
};

/** What a bridge does with errors. */
export interface BridgeOptions {
  /**
   * Called if a value cannot be copied, as when it breaks the schema. `console.error` by default.
   */
  onError?(error: Error): void;
}

/** The parts of a Redux store that a bridge uses. */
export interface ReduxStore<State> {
  /** Gives its state. */
  getState(): State;
  /** Sends it an action. */
  dispatch(action: never): unknown;
  /** Subscribes to the store's changes. */
  subscribe(listener: () => void): () => void;
}

/** The parts of a Zustand store that a bridge uses. */
export interface ZustandStore<State> {
  /** Gives its state. */
  getState(): State;
  /** Merges fields into its state. */
  setState(partial: never): unknown;
  /** Subscribes to the store's changes. */
  subscribe(listener: () => void): () => void;
}

/** The parts of an XState actor that a bridge uses. */
export interface XStateActor<Snapshot, Event> {
  /** Gives its snapshot. */
  getSnapshot(): Snapshot;
  /** Sends it an event. */
  send(event: Event): void;
  /** Subscribes to the actor's changes and its failure. */
  subscribe(listener: () => void, onError: (error: unknown) => void): {
    /** Ends the subscription. */
    unsubscribe(): void;
  };
}
