/** The name of the database's one object store. */
const ITEMS = "items";

type Operation = (items: IDBObjectStore) => IDBRequest;

/** The operations of one tick. */
interface Batch {
  readonly operations: Operation[];
  mode: IDBTransactionMode;
  results?: Promise<unknown[]>;
}

/**
 * An IndexedDB database that is opened on first use. All that is asked of it in one tick is one
 * transaction, so a save lands whole or not at all, and costs one commit.
 */
export class Database {
  readonly #name: string;
  #connection: Promise<IDBDatabase> | undefined;
  #batch: Batch | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  async read<Result>(operation: Operation): Promise<Result> {
    this.#batch ??= { operations: [], mode: "readonly" };
    const batch = this.#batch;
    const index = batch.operations.push(operation) - 1;
    batch.results ??= this.#run(batch);
    return (await batch.results)[index] as Result;
  }

  write(operation: Operation): Promise<unknown> {
    const done = this.read(operation);
    this.#batch!.mode = "readwrite";
    return done;
  }

  async #run(batch: Batch): Promise<unknown[]> {
    try {
      this.#connection ??= this.#open();
      const connection = await this.#connection.finally(() => {
        this.#batch = undefined;
      });
      return await transact(connection, batch);
    } catch (error) {
      // A browser may have dropped the connection without a word. The next batch makes another.
      this.#connection?.then((connection) => connection.close(), () => {});
      this.#connection = undefined;
      throw error;
    }
  }

  #open(): Promise<IDBDatabase> {
    return new Promise((resolve, reject) => {
      const request = indexedDB.open(this.#name);
      request.onupgradeneeded = () => request.result.createObjectStore(ITEMS);
      request.onerror = () => reject(request.error);
      request.onsuccess = () => {
        const connection = request.result;
        const close = () => {
          connection.close();
          this.#connection = undefined;
        };
        // An open connection would block `deleteDatabase`.
        connection.onversionchange = close;
        connection.onclose = close;
        resolve(connection);
      };
    });
  }
}

function transact(connection: IDBDatabase, { operations, mode }: Batch): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const transaction = connection.transaction(ITEMS, mode);
    const items = transaction.objectStore(ITEMS);
    const requests = operations.map((operation) => operation(items));
    transaction.oncomplete = () => resolve(requests.map((request) => request.result));
    transaction.onabort = () =>
      reject(transaction.error ?? new Error("The transaction was aborted"));
    // A page that is closing does not live to see its requests end, which would commit by itself.
    transaction.commit?.();
  });
}
