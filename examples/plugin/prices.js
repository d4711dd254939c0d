// The interface acme:shop/prices, which the plugin imports.

const prices = new Map([
  ["tea", 250],
  ["milk", 90],
]);

/**
 * @param {string} item
 * @returns {number | undefined} its price in cents, if the shop sells it
 */
export function lookUp(item) {
  return prices.get(item);
}
