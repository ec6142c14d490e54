// @ts-check
const vscode = require('vscode');
const { LanguageClient } = require('vscode-languageclient/node');

/** @param {vscode.ExtensionContext} context */
exports.activate = async (context) => {
  /** @type {string[]} */
  const options = vscode.workspace.getConfiguration('skc').get('options', []);
  const server = { command: 'skc', args: ['lsp', ...options] };
  const client = new LanguageClient('skc', server, { documentSelector: [{ language: 'p3l' }] });
  context.subscriptions.push(client);
  await client.start();
};
