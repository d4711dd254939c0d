// Hosts plugin.sg, once jco has turned its component into a module. README.md has the commands.

import { baskets } from "./built/plugin.js";

/**
 * @param {Parameters<InstanceType<typeof baskets.Basket>["add"]>[0][]} lines
 * @returns {string} what they cost, or why they are refused
 */
function total(lines) {
  const basket = new baskets.Basket();
  for (const line of lines) basket.add(line);
  try {
    return `${basket.checkOut().total} cents`;
  } catch (error) {
    // jco throws the error of a `result`.
    if (error instanceof Error && "payload" in error) return String(error.payload);
    throw error;
  } finally {
    basket[Symbol.dispose]();
  }
}

console.log(total([{ item: "tea", count: 3 }, { item: "milk", count: 1 }]));
console.log(total([{ item: "cake", count: 1 }]));
