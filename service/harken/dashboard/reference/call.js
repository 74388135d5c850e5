/** A call, as the form describes it: its address, and the same call as a curl command. */

/**
 * @typedef {object} Call
 * @property {string} method `WS` opens a WebSocket.
 * @property {URL} url
 * @property {string} token
 * @property {string} [json]
 * @property {File} [file]
 * @property {string} [fileName] That of the file to send, or of its example until one is chosen.
 * @property {string} [savedAs] The file that the answer is to be saved in.
 */

/** @type {(method: string, path: string, values: [parameter: Json, value: string][]) => URL} */
export function urlOf(method, path, values) {
  const given = values.filter(([, value]) => value !== "");
  const filled = given.reduce(
    (text, [{ name }, value]) => text.replace(`{${name}}`, encodeURIComponent(value)),
    path,
  );
  const url = new URL(`.${filled}`, document.baseURI); // relative, since a proxy may add a prefix
  for (const [parameter, value] of given) {
    if (parameter.in === "query") url.searchParams.set(parameter.name, value);
  }
  if (method === "WS") url.protocol = url.protocol.replace("http", "ws");
  return url;
}

/** @param {string} word */
const quoted = (word) => (/^[\w@./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** The command names the token's variable, so that it is safe to show and to share. @param {Call} call */
export function asCurl({ method, url, token, json, fileName, savedAs }) {
  const flag = { GET: "", WS: "--no-buffer " }[method] ?? `-X ${method} `;
  return [
    `curl ${flag}${quoted(url.href)}`,
    token && '-H "Authorization: Bearer $HARKEN_TOKEN"',
    json && "-H 'Content-Type: application/json'",
    json && `--data-raw ${quoted(json)}`,
    fileName && "-H 'Content-Type: application/octet-stream'",
    fileName && `--data-binary ${quoted(`@${fileName}`)}`,
    savedAs && `-o ${quoted(savedAs)}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}
