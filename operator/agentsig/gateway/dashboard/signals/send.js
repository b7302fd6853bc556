/** Sends one signal to one entity or to many, and reports what the operator made of it. */

import { count, errorSentence } from "../format.js";
import { RateLimitError } from "../sdk/index.js";
import { toast } from "../shell/toasts.js";
import { lastingHolds } from "./lifecycle.js";

/** @import { ViewContext } from "../context.js" */
/** @import { EntitySummary, SignalName, SignalOptions, SignalResult } from "../sdk/index.js" */

const AT_ONCE = 4;
const NAMED_FAILURES = 5;
const RATE_LIMIT_ROUNDS = 10;
const UNCONFIRMED = "not confirmed";
const EFFECTIVE = ["Applied", "Delivered", "Forced", "Pending"];

/**
 * Throws if it was refused.
 * @param {ViewContext} context
 * @param {EntitySummary} entity
 * @param {SignalName} signal
 * @param {SignalOptions} options
 */
export async function sendToOne({ client, namespace }, entity, signal, options) {
  const result = await client.signal(entity.name, signal, { ...options, namespace });
  const title = `${signal} to ${entity.name}: ${outcomeOf(result)}`;
  if (!result.outcome) {
    toast("plain", title, "It is stored, but the operator has not handled it yet.");
    return;
  }
  if (result.kill_unconfirmed) {
    toast("bad", title, "The agent may still be running. Its page says why, and what to do.");
    return;
  }
  const { outcome, detail, previous_state: from, new_state: to } = result;
  const holds = signal === "SIGCONT" && to === "paused" && lastingHolds(entity);
  const lines = [from !== to && `From ${from} to ${to}.`, detail, holds]
    .filter(Boolean)
    .map(String);
  const tone = EFFECTIVE.includes(outcome) ? "good" : outcome === "Ignored" ? "plain" : "bad";
  toast(tone, title, ...lines);
}

/**
 * It goes on if the user leaves the view, since half of a kill is the worst result.
 * @param {ViewContext} context
 * @param {EntitySummary[]} entities
 * @param {SignalName} signal
 * @param {SignalOptions} options
 * @param {(done: number) => void} onProgress
 */
export async function sendToMany({ client, namespace }, entities, signal, options, onProgress) {
  /** @type {Map<string, number>} */
  const tally = new Map();
  /** @type {string[]} */
  const failures = [];
  const queue = entities.values();
  let done = 0;

  /**
   * @param {string} name
   * @returns {Promise<string>}
   */
  async function send(name, round = 1) {
    try {
      const outcome = outcomeOf(await client.signal(name, signal, { ...options, namespace }));
      if (outcome === UNCONFIRMED) failures.push(`${name} may still be running.`);
      return outcome;
    } catch (error) {
      const throttled = error instanceof RateLimitError && error.code === "RATE_LIMITED";
      if (throttled && round < RATE_LIMIT_ROUNDS) return send(name, round + 1);
      failures.push(`${name}: ${errorSentence(error)}`);
      return "failed";
    }
  }

  async function work() {
    for (const { name } of queue) {
      const outcome = await send(name);
      tally.set(outcome, (tally.get(outcome) ?? 0) + 1);
      onProgress(++done);
    }
  }

  const leaving = new AbortController();
  addEventListener("beforeunload", (event) => event.preventDefault(), { signal: leaving.signal });
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  leaving.abort();

  const summary = [...tally].map(([outcome, number]) => `${number} ${outcome}`).join(", ");
  const unnamed = failures.length - NAMED_FAILURES;
  toast(
    failures.length ? "bad" : "good",
    `${signal} to ${count(entities.length, "entity", "entities")}: ${summary}`,
    ...failures.slice(0, NAMED_FAILURES),
    ...(unnamed > 0 ? [`And ${unnamed} more.`] : []),
  );
}

/** @param {SignalResult} result */
function outcomeOf(result) {
  if (!result.outcome) return "undecided";
  return result.kill_unconfirmed ? UNCONFIRMED : result.outcome;
}
