// Submits a request from Node.js, and prints its result. Exits with 1 unless that has a schedule to run.
// Usage, after `npm ci`: TAKTLINE_REDIS_URL=redis://... node submit.mjs REQUEST.json
import { readFile } from "node:fs/promises";
import { createClient } from "@redis/client";

const [file] = process.argv.slice(2);
const url = process.env.TAKTLINE_REDIS_URL;
const namespace = process.env.TAKTLINE_NAMESPACE || "taktline";
if (!file || !url) {
  console.error("usage: TAKTLINE_REDIS_URL=redis://... node submit.mjs REQUEST.json");
  process.exit(2);
}

async function solve(redis, request) {
  const results = `${namespace}:results`;
  // Note where the results end before submitting, so that a quick answer is not missed.
  const [last] = await redis.xRevRange(results, "+", "-", { COUNT: 1 });
  let position = last?.id ?? "0";

  const entry = await redis.xAdd(`${namespace}:requests`, "*", { request });

  for (;;) {
    const [{ messages }] = await redis.xRead({ key: results, id: position }, { BLOCK: 0, COUNT: 100 });
    const answer = messages.find(({ message }) => message.entry === entry);
    if (answer) return answer.message;
    position = messages.at(-1).id;
  }
}

const request = await readFile(file);
const redis = await createClient({ url, socket: { reconnectStrategy: false } }).connect();
const { status, result } = await solve(redis, request);
await redis.close();

console.log(result);
process.exitCode = ["optimal", "feasible"].includes(status) ? 0 : 1;
