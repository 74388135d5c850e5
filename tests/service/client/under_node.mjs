// Run by test_javascript.py, beside a copy of the client: node under_node.mjs URL TOKEN
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Client, HarkenError, RefusedError } from "./harken.mjs";

const [url, token] = process.argv.slice(2);
const { times, values, channels } = JSON.parse(readFileSync("samples.json", "utf8"));
const sockets = [];
class Watched extends WebSocket {
  constructor(...given) {
    super(...given);
    sockets.push(this);
  }
}
const client = new Client(url, { token, WebSocket: Watched });

// A link that falls silent is given up, and the bouts that it missed are fetched.
let giveUp;
const { setTimeout: later } = globalThis;
globalThis.setTimeout = (act, ms) => {
  if (ms === 25_000) giveUp = act;
  return later(act, ms);
};
const bouts = client.bouts("anna");
assert.deepEqual((await bouts.next()).value, []);
sockets[0].onmessage = null;
await client.send("anna", times, values, channels);
await client.end("anna");
while (!(await client.summary("anna")).bouts.length);
giveUp();
assert.equal((await bouts.next()).value[0].label, "curl");
assert.equal(sockets.length, 2);
await bouts.return();

// Bouts also come live, and a signal ends the loop.
const leaving = new AbortController();
const onLink = () => client.send("bo", times, values, channels);
for await (const his of client.bouts("bo", { onLink, signal: leaving.signal })) {
  if (his.at(-1)?.count > 2) leaving.abort();
}

const taught = await client.teach("bo", "mine", { last_s: 10, kind: "exercise" });
assert.equal(taught.state, "done");
await assert.rejects(client.teach("bo", "unknown"), /reserved/);

// A refusal is thrown, and not tried again.
const stranger = new Client(url, { token: "hk_0" });
await assert.rejects(stranger.events().next(), { name: "RefusedError", status: 401 });
await assert.rejects(stranger.send("cy", times, values, channels), RefusedError);
assert.equal(stranger.dropped, times.length);
await assert.rejects(client.events({ after: -1 }).next(), /after/);
await assert.rejects(client.send("cy", [1], [[1, 2]], ["acc_x"]), /a column for each/);
await assert.rejects(new Client(url, { WebSocket: null }).events().next(), /Node 22/);

// While nothing answers, the oldest samples make room, and are counted.
globalThis.fetch = () => Promise.reject(new TypeError("fetch failed"));
await assert.rejects(client.summary("anna"), HarkenError);
const waiting = Array.from({ length: 36_101 }, (_, n) => client.send("cy", [n], [[0]], ["acc_x"]));
while (!client.offline) await new Promise((resolve) => later(resolve, 10));
assert.equal(client.dropped, 100);
client.discard();
await Promise.all(waiting);
assert.equal(client.dropped, waiting.length);
