// A library in JavaScript, which jco makes a component of.

class Tally {
  counts = new Map();

  add(text) {
    for (const word of text.toLowerCase().match(/\p{L}+/gu) ?? []) this.counts.set(word, (this.counts.get(word) ?? 0) + 1);
  }

  commonest(limit) {
    if (this.counts.size === 0) throw "no words";
    const all = Array.from(this.counts, ([word, times]) => ({ word, times }));
    return all.sort((one, other) => other.times - one.times).slice(0, limit);
  }
}

export const words = { Tally };
