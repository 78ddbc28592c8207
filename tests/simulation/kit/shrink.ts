/** Gives a program that still `fails`, and from which no single simplification does. */
export async function shrink<Program>(
  program: Program,
  optional: readonly string[],
  fails: (candidate: Program) => Promise<boolean>,
): Promise<Program> {
  // After a success it goes on from the same place, since what came before has just been tried.
  for (let from = 0;;) {
    let index = 0;
    let found: Program | undefined;
    for (const candidate of simplify(program, optional) as Iterable<Program>) {
      if (index >= from && await fails(candidate)) {
        found = candidate;
        break;
      }
      index++;
    }
    if (found !== undefined) [program, from] = [found, index];
    else if (from > 0) from = 0;
    else return program;
  }
}

/** Copies of a value that lack some items of one list, or one optional key, at any depth. */
function* simplify(value: unknown, optional: readonly string[]): Iterable<unknown> {
  if (Array.isArray(value)) {
    for (let size = value.length; size > 0; size >>= 1) {
      for (let end = value.length; end >= size; end -= size) {
        yield value.toSpliced(end - size, size);
      }
    }
    for (const [index, item] of value.entries()) {
      for (const simpler of simplify(item, optional)) yield value.with(index, simpler);
    }
  } else if (typeof value === "object" && value !== null) {
    for (const [key, field] of Object.entries(value)) {
      if (optional.includes(key)) {
        yield Object.fromEntries(Object.entries(value).filter(([other]) => other !== key));
      }
      for (const simpler of simplify(field, optional)) yield { ...value, [key]: simpler };
    }
  }
}
