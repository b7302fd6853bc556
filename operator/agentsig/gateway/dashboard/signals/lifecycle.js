/**
 * Predicts what the operator would ignore, from the gateway's copy of the lifecycle tables.
 *
 * The operator still decides. This only keeps a button from promising what would not happen.
 */

import { capitalize } from "../format.js";

/** @import { EntitySummary, Meta, SignalName } from "../sdk/index.js" */

/** The holds that no signal lifts, and what does. */
const LASTING_HOLDS = new Map([
  ["budget", "Its budget is used up. Raise spec.budget, or wait until the window ends."],
  ["spec.paused", "It is paused by spec.paused, which no signal can override."],
]);

export const STATES = ["running", "idle", "paused", "spawning", "stopping", "stopped", "killed"];

/** @param {EntitySummary} entity */
export function isStalled(entity) {
  return entity.condition?.type === "Stalled";
}

/** @param {EntitySummary} entity */
export function isFinished(entity) {
  return entity.state === "stopped" || entity.state === "killed";
}

/**
 * @param {Meta} meta
 * @param {EntitySummary} entity
 * @param {SignalName} signal
 */
export function actionOf(meta, entity, signal) {
  return entity.signal_actions[signal] ?? meta.signals[signal]?.action ?? "deliver";
}

/**
 * @param {Meta} meta
 * @param {EntitySummary} entity
 * @param {SignalName} signal
 * @returns {string | undefined} Why the signal would do nothing, if so.
 */
export function whyIgnored(meta, entity, signal) {
  const action = actionOf(meta, entity, signal);
  const state = capitalize(entity.state);
  if (isFinished(entity)) return `A ${entity.state} entity rejects every signal.`;
  const row = meta.transitions[entity.state];
  // Of a state or an action that is newer than the gateway, only the operator knows.
  if (!row || !Object.values(meta.signals).some((each) => each.action === action)) return undefined;
  if (entity.state === "paused" && action !== "terminate" && action !== "kill") {
    return whyIgnoredWhilePaused(entity, action);
  }
  if (action in row) return undefined;
  if (Object.keys(row).length === 1) return `While it is ${state}, only a kill has an effect.`;
  if (action === "resume") return `It is ${state}, not Paused.`;
  return `It is ${state} and has no pod. A message starts it with the newest code.`;
}

/**
 * What would keep it Paused after a resume, or "".
 * @param {EntitySummary} entity
 */
export function lastingHolds(entity) {
  return entity.paused_by.flatMap((hold) => LASTING_HOLDS.get(hold) ?? []).join(" ");
}

/**
 * @param {EntitySummary} entity
 * @param {string} action
 */
function whyIgnoredWhilePaused(entity, action) {
  const hold = entity.paused_by.find((each) => !LASTING_HOLDS.has(each));
  switch (action) {
    case "pause":
      return hold && `It is already paused by ${hold}.`;
    case "resume":
      return hold ? undefined : lastingHolds(entity);
    case "interrupt":
      // Until it is settled, the last run before the pause may still be going.
      return entity.ready ? "It is Paused, and no run is in progress." : undefined;
    case "reload":
      return "It is Paused, and will use the newest code when it resumes.";
    default:
      return "It is Paused, so the agent would not receive the signal.";
  }
}
