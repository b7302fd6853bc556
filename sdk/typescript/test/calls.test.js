import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import * as sdk from "../dist/index.js";
import { drop, json, refuse, serve, silence } from "./server.js";

test("retries share one id, and calls do not", async (t) => {
  const { client, requests } = await serve(t, [drop, refuse(503, "UNAVAILABLE"), json({})]);
  await client.kill("demo");
  await client.kill("demo");
  const [first, second, third, other] = requests.map((request) => request.body.id);
  assert.deepEqual([second, third], [first, first]);
  assert.notEqual(other, first);
});

test("a message is retried under its id", async (t) => {
  const { client, requests } = await serve(t, [drop, json({})]);
  await client.send("demo", "hello");
  assert.ok(requests[0].body.id);
  assert.deepEqual(requests[1].body, requests[0].body);
});

test("a spawn is repeated only if it cannot have happened", async (t) => {
  const answers = [refuse(429, "RATE_LIMITED"), drop, refuse(429, "INBOX_FULL"), json({})];
  const { client, requests } = await serve(t, answers);
  await assert.rejects(client.spawn("/coder/a"), sdk.ConnectionError);
  await assert.rejects(client.spawn("/coder/a"), { code: "INBOX_FULL" });
  assert.equal(requests.length, 3);
});

test("a restart is forced only on request, and not repeated after a lost answer", async (t) => {
  const { client, requests } = await serve(t, [json({}), drop, json({})]);
  await client.restart("demo");
  await assert.rejects(client.restart("demo", { force: true }), sdk.ConnectionError);
  const bodies = requests.map((request) => request.body);
  assert.deepEqual(bodies, [{}, { force: true }]);
});

for (const [status, type, attempts] of [
  [400, sdk.InvalidRequestError, 1],
  [401, sdk.UnauthorizedError, 1],
  [403, sdk.ForbiddenError, 1],
  [404, sdk.NotFoundError, 1],
  [409, sdk.ConflictError, 1],
  [413, sdk.InvalidRequestError, 1],
  [429, sdk.RateLimitError, 2],
  [500, sdk.AgentsigError, 1],
  [503, sdk.UnavailableError, 2],
]) {
  test(`${status} is ${type.name}, after ${attempts} attempts`, async (t) => {
    const { client, requests } = await serve(t, [refuse(status, "CODE")], { retries: 1 });
    const error = await client.get("demo").catch((error) => error);
    assert.equal(error.constructor, type);
    assert.deepEqual([error.name, error.status, error.code], [type.name, status, "CODE"]);
    assert.equal(requests.length, attempts);
  });
}

test("a retry waits as long as it is told to", async (t) => {
  const { client } = await serve(t, [refuse(429, "RATE_LIMITED", { "Retry-After": 1 }), json({})]);
  const began = performance.now();
  await client.get("demo");
  assert.ok(performance.now() - began >= 1000);
});

test("the answers of proxies become errors too", async (t) => {
  const page = (status) => (response) => response.writeHead(status).end("<html>");
  const status = json({ kind: "Status", message: "no endpoints", code: 503 }, 503);
  const { client } = await serve(t, [page(502), status, page(200)], { retries: 0 });
  await assert.rejects(client.get("demo"), { name: "UnavailableError", code: "HTTP_502" });
  await assert.rejects(client.get("demo"), { message: "no endpoints" });
  await assert.rejects(client.get("demo"), { code: "UNEXPECTED_RESPONSE" });
});

test("silence is a ConnectionError, before the headers or after", async (t) => {
  const half = (response) => response.writeHead(200).write("{");
  for (const answer of [silence, half]) {
    const { client } = await serve(t, [answer], { retries: 0, timeoutMs: 200 });
    await assert.rejects(client.get("demo"), { name: "ConnectionError", message: /sent nothing/ });
  }
});

test("an abort gives its own reason, at any point, and leaves no listener", async (t) => {
  const reason = new Error("enough");
  for (const answer of [silence, refuse(429, "RATE_LIMITED", { "Retry-After": 3600 })]) {
    const controller = new AbortController();
    const { client, requests } = await serve(t, [
      (response) => {
        answer(response);
        setTimeout(() => controller.abort(reason), 100);
      },
    ]);
    const options = { abortSignal: controller.signal };
    await assert.rejects(client.get("demo", options), (error) => error === reason);
    await assert.rejects(client.kill("demo", options), (error) => error === reason);
    assert.equal(requests.length, 1);
    assert.deepEqual(getEventListeners(controller.signal, "abort"), []);
  }
});

test("the prefix, the namespace and a fresh token reach the server", async (t) => {
  let issued = 0;
  const options = { namespace: "one", token: async () => `t${++issued}\n` };
  const { client, requests } = await serve(t, [json({})], options);
  await client.get("demo");
  await client.get("/my_agent/a.1", { namespace: "two" });
  assert.deepEqual(
    requests.map(({ url, headers }) => `${url} ${headers.authorization}`),
    [
      "/prefix/namespaces/one/agent/demo Bearer t1",
      "/prefix/namespaces/two/my_agent/a.1 Bearer t2",
    ],
  );
});

test("what is not a name cannot change the route", async (t) => {
  const { client, requests } = await serve(t, [json({})]);
  for (const name of ["", "..", "/a/..", "a/b/c", "a?b", "a#b", "a%2Fb", "//a", "a\\b"]) {
    await assert.rejects(client.kill(name), /is not an entity/);
  }
  await assert.rejects(client.kill("demo", { namespace: "../x" }), /not a valid namespace/);
  await assert.rejects(client.spawn("demo"), /give \/type\/id/);
  assert.equal(requests.length, 0);
});

test("bad options are explained, and a token is never quoted", async (t) => {
  for (const baseUrl of [undefined, "", "agents.example.com", "localhost:8080"]) {
    assert.throws(() => new sdk.Agentsig({ baseUrl }), /give a URL/);
  }
  const { client } = await serve(t, [json({})], { token: "top\nsecret" });
  await assert.rejects(client.meta(), { message: "The token must be one word of ASCII." });
});

test("a list follows its pages, empty ones too", async (t) => {
  const { client, requests } = await serve(t, [
    json({ entities: ["a"], continue: "x+1" }),
    json({ entities: [], continue: "y" }),
    json({ entities: ["b"], continue: null }),
  ]);
  assert.deepEqual(await client.list({ selector: "a=b&c" }), ["a", "b"]);
  assert.equal(requests[1].url, "/prefix/entities?selector=a%3Db%26c&limit=500&continue=x%2B1");
});
