/** A binary min-heap. Items that arrive in order are added in constant time. */
export class Heap<T> {
  private items: T[] = [];

  constructor(private readonly rank: (item: T) => number) {}

  get size(): number {
    return this.items.length;
  }

  peek(): T | undefined {
    return this.items[0];
  }

  push(item: T): void {
    const { items, rank } = this;
    let at = items.length;
    for (let parent = (at - 1) >> 1; at > 0 && rank(items[parent] as T) > rank(item); parent = (at - 1) >> 1) {
      items[at] = items[parent] as T;
      at = parent;
    }
    items[at] = item;
  }

  pop(): T | undefined {
    const { items, rank } = this;
    const top = items[0];
    const last = items.pop() as T;
    if (items.length === 0) return top;
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && rank(items[child + 1] as T) < rank(items[child] as T)) child++;
      if (rank(items[child] as T) >= rank(last)) break;
      items[at] = items[child] as T;
      at = child;
    }
    items[at] = last;
    return top;
  }

  /** Takes time in proportion to the size. */
  remove(item: T): void {
    const others = this.items.filter((other) => other !== item);
    this.items = [];
    for (const other of others) this.push(other);
  }
}
