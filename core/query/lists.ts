/** Inserts an item behind those of an earlier or the same `order`, and returns its index. */
export function insertInOrder<T extends { order?: number; id?: string }>(
  list: T[],
  item: T,
): number {
  // Two tabs can give calls the same order, and have to agree on which goes first.
  const isLater = ({ order, id }: T) =>
    order === item.order ? id! > item.id! : order! > item.order!;
  let index = list.length;
  while (index > 0 && isLater(list[index - 1])) index--;
  list.splice(index, 0, item);
  return index;
}

/** Takes an item out of a list, and returns the index that it had. */
export function removeFrom<T>(list: T[], item: T): number {
  const index = list.indexOf(item);
  // Engines take the first item off a long list in constant time only by `shift`.
  if (index === 0) list.shift();
  if (index > 0) list.splice(index, 1);
  return index;
}
