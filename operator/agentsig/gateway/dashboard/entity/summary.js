/** The top of an entity's page: what needs attention, and the figures. */

import { icon, labelChips, meter } from "../components.js";
import { h } from "../dom.js";
import { formatCountdown, formatDuration, formatTime } from "../format.js";
import { link } from "../routes.js";
import { describeAmounts, describeShare, shares, totals, windowName } from "../usage.js";

/** @import { Child } from "../dom.js" */
/** @import { Entity } from "../sdk/index.js" */

/** @param {Entity | undefined} entity Nothing, if it was deleted. */
export function banners(entity) {
  if (!entity) return [banner("stopped", "Deleted", "Only its history remains.")];
  const { condition, state, deadline, paused_by: holds } = entity;
  const found = [];
  if (state === "stopping" && deadline) found.push(stopping(new Date(deadline).getTime()));
  if (entity.kill_unconfirmed) {
    const text = `The agent may still be running. ${condition?.message ?? ""}`;
    found.push(banner("failed", "The kill is not confirmed.", text, icon("warning")));
  } else if (condition?.type === "Stalled") {
    found.push(
      banner("failed", `Stalled: ${condition.reason}`, condition.message, icon("warning")),
    );
  } else if (state === "paused") {
    const text = condition?.message || "Messages queue until it resumes.";
    found.push(banner("paused", `Paused by ${holds.join(" and ")}`, text, icon("pause")));
  } else if (condition?.type === "Ready" && condition.message) {
    found.push(banner("all", condition.reason, condition.message));
  }
  for (const { reason, message } of entity.warnings ?? []) {
    found.push(banner("paused", reason, message, icon("warning")));
  }
  return found;
}

/**
 * Always the same ones, each on one line, so that nothing below them moves.
 * @param {Entity} entity
 */
export function facts(entity) {
  const { condition, revision, update_revision: next, last_exit: exit } = entity;
  const outdated = revision && next && revision !== next;
  const exited = exit && [exit.code, exit.reason].filter((part) => part != null).join(" ");
  const age = fact("Age", formatDuration(Date.now() - entity.created_at));
  age.title = `since ${formatTime(entity.created_at)}`;
  return [
    fact(
      "Condition",
      condition?.type,
      condition?.type === "Ready" ? entity.reason : condition?.reason,
    ),
    fact("Active runs", entity.active_runs),
    fact("Queue depth", entity.inbox_depth),
    spent(entity),
    fact("Revision", revision ?? next, outdated && `next: ${next}`),
    fact("Last exit", exited, exit?.forced && "forced"),
    age,
  ];
}

/**
 * What it is, as opposed to how it is doing.
 * @param {Entity} entity
 */
export function identity({ namespace, url, profile, protocol, image, labels }) {
  const peers = `${link(namespace)}?${new URLSearchParams({ profile: profile ?? "" })}`;
  /** @type {[string, Child][]} */
  const parts = [
    ["URL", h("code", {}, url)],
    ["Profile", profile && h("a", { href: peers }, profile)],
    ["Protocol", protocol && h("code", {}, protocol)],
    ["Image", image && h("code", {}, image)],
  ];
  const known = parts.filter(([, value]) => value);
  const chips = h("span", "labels", ...labelChips(labels));
  return [...known.map(([name, value]) => h("span", {}, name, " ", value)), chips];
}

/** @param {Entity} entity */
function spent({ usage }) {
  const [share] = usage ? shares(usage) : [];
  if (!usage || !share) return fact("Spent", (usage && describeAmounts(totals(usage))) || null);
  const element = fact(`Budget ${windowName(usage)}`, `${share.percent}%`, describeShare(share));
  element.append(meter(share.percent, "Budget"));
  return element;
}

/** @param {number} deadline */
function stopping(deadline) {
  const left = deadline - Date.now();
  const text =
    left > 0
      ? `The agent has until ${formatTime(deadline)} to finish. Then its runs are cancelled.`
      : "The grace period is over. Its runs are cancelled, and its processes end within 5 s.";
  const timer = h("span", { class: "timer", role: "timer" }, formatCountdown(left));
  return banner("stopping", "Stopping", text, timer);
}

/**
 * @param {string} tone
 * @param {string} title
 * @param {string} text
 * @param {Child} [mark]
 */
function banner(tone, title, text, mark) {
  const words = h("p", {}, h("b", {}, title), " ", text);
  return h("div", { class: "banner", "data-tone": tone }, mark, words);
}

/**
 * @param {string} name
 * @param {Child} value
 * @param {Child} [note]
 */
function fact(name, value, note) {
  const figure = h("dd", {}, h("b", {}, value ?? "–"), note && " ", note && h("small", {}, note));
  return h("div", { title: figure.textContent }, h("dt", {}, name), figure);
}
