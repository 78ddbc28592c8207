/** Random choices that follow from a seed, the same on every machine. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = mix(seed);
  }

  /** A whole number from `min` to `max`, both included. */
  int(min: number, max: number): number {
    return min + Math.floor(this.#fraction() * (max - min + 1));
  }

  /** True with that probability. */
  chance(probability: number): boolean {
    return this.#fraction() < probability;
  }

  pick<const T>(items: readonly T[]): T {
    return items[this.int(0, items.length - 1)];
  }

  /** One of the keys, in proportion to its weight. */
  weighted<K extends string>(weights: Readonly<Record<K, number>>): K {
    let total = 0;
    for (const key in weights) total += weights[key];
    let left = this.#fraction() * total;
    for (const key in weights) if ((left -= weights[key]) < 0) return key;
    throw new RangeError(`No weight is above zero in ${JSON.stringify(weights)}.`);
  }

  /** From `min` to `max` results of `make`. */
  list<T>(min: number, max: number, make: (index: number) => T): T[] {
    const items: T[] = [];
    for (let left = this.int(min, max); left > 0; left--) items.push(make(items.length));
    return items;
  }

  /** Each of the items with that probability, in their order. */
  some<const T>(items: readonly T[], probability = 0.5): T[] {
    return items.filter(() => this.chance(probability));
  }

  #fraction(): number {
    this.#state = this.#state + 0x9e3779b9 | 0;
    return mix(this.#state) / 2 ** 32;
  }
}

/** Spreads each bit over all 32, so that neighbouring seeds have nothing in common. */
function mix(bits: number): number {
  bits = Math.imul(bits ^ bits >>> 16, 0x21f0aaad);
  bits = Math.imul(bits ^ bits >>> 15, 0x735a2d97);
  return (bits ^ bits >>> 15) >>> 0;
}
