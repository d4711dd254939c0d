// Starts `segue lsp` for Segue files.

const { LanguageClient } = require("vscode-languageclient/node");

/**
 * @param {import("vscode").ExtensionContext} context
 * @returns {Promise<void>}
 */
exports.activate = function activate(context) {
  const server = { command: "segue", args: ["lsp"] };
  const client = new LanguageClient("Segue", server, { documentSelector: [{ language: "segue" }] });
  context.subscriptions.push(client);
  return client.start();
};
