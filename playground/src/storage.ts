// What outlives a reload. A tab reads its own copy first, so that two tabs do not undo each other's work.

const PREFIX = "segue-playground:1:";
// Even to name one throws where a browser's settings forbid it.
const STORES = [() => sessionStorage, () => localStorage];

export function recall(key: string): unknown {
  for (const store of STORES) {
    try {
      const text = store().getItem(PREFIX + key);
      if (text !== null) return JSON.parse(text);
    } catch {}
  }
  return undefined;
}

/** Whether a reload will find it. */
export function keep(key: string, value: unknown): boolean {
  const kept = STORES.map((store) => {
    try {
      // If the new one does not fit, the old one must not hide the other store's.
      if (store() === sessionStorage) store().removeItem(PREFIX + key);
      store().setItem(PREFIX + key, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  });
  return kept.includes(true);
}
