/**
 * `NoInfer`, which is newer than the oldest TypeScript that the package supports.
 *
 * @ignore
 */
export type NoInference<T> = [T][T extends unknown ? 0 : never];
