import { messageOf, SetpointError } from "../error.ts";
import type { CustomTypes } from "./custom_types.ts";
import { timeOf } from "./iso_time.ts";
import { withinLimits } from "./limits.ts";
import { isTagged, mapInPlace, partsOf, TAG, temporalClass, typeOf } from "./parts.ts";

/** Reads what `encode` wrote, or plain JSON. `what` names the text in errors. */
export function decode(text: unknown, what: string, types: CustomTypes = {}): unknown {
  const shared = new Map<unknown, unknown>();
  const refuse = (reason: string): never => {
    throw new SetpointError("UNREADABLE_TEXT", `Cannot read the ${what}: ${reason}`);
  };
  const path: unknown[] = [];
  const readChild = (child: unknown, key: unknown) => {
    path.push(key);
    child = read(child);
    path.pop();
    return child;
  };
  const read = (node: unknown, id?: unknown): unknown => {
    // A container is kept before it is filled, since its contents may refer to it.
    const keep = <T>(value: T): T => {
      if (id !== undefined) shared.set(id, value);
      return value;
    };
    if (!isTagged(node)) return mapInPlace(keep(node), readChild);

    const [tag, ...items] = node;
    const [first, second] = items;
    const bad = (): never => {
      throw `bad ${tag}`;
    };
    // Constructors guess at what they are given, and a guess would be a silent misread.
    const exact = (value: unknown) => `${partsOf(value)![0]}` === `${items}` ? keep(value) : bad();
    const kind = tag.slice(TAG.length);
    switch (kind) {
      case "type":
        if (!Object.hasOwn(types, first)) throw `its type "${first}" is not in "types"`;
        return keep(types[first].decode(read(second)));
      case "def":
        return read(second, first);
      case "ref":
        return shared.get(first) ?? bad();
      case "undefined":
        return;
      case "number":
        return exact(+first);
      case "bigint":
        return exact(BigInt(first));
      case "Date":
        // `null` is an invalid Date.
        if (items.length !== 1 || first !== null && isNaN(timeOf(first))) bad();
        return keep(new Date(timeOf(first)));
      case "Uint8Array":
        return exact(new Uint8Array(items as never));
      case "URL":
        return keep(new URL(first));
      case "RegExp":
        return keep(new RegExp(first, second));
      case "Error":
        return Object.defineProperties(
          keep(new Error(first)),
          Object.getOwnPropertyDescriptors(read(second)),
        );
      case "Array":
        return mapInPlace(keep(items), readChild);
      case "Set":
        return items.reduce((set, item, i) => set.add(readChild(item, i)), keep(new Set()));
      case "Map":
        return items.reduce(
          (map, item, i) => map.set(...readChild(item, i) as [unknown, unknown]),
          keep(new Map()),
        );
    }
    return keep(temporalClass(kind)?.from(first) ?? bad());
  };

  if (typeof text !== "string") return refuse(`expected text, got ${typeOf(text)}`);
  withinLimits(text, refuse);
  try {
    // `trim` also drops a byte-order mark.
    return read(JSON.parse(text.trim()));
  } catch (error) {
    const subject = path.length ? `"${path.join(".")}" is` : "it is truncated or";
    return refuse(`${subject} malformed (${messageOf(error)})`);
  }
}
