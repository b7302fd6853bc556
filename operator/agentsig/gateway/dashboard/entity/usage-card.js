/** The meters against the budget, and the plot of what the runs have spent. */

import { card, meter, Tabs } from "../components.js";
import { fill, h, svg } from "../dom.js";
import { formatDuration, formatTime } from "../format.js";
import {
  describeAmounts,
  describeShare,
  formatAmount,
  shares,
  totals,
  windowName,
} from "../usage.js";
import { BARS } from "./spending.js";

/** @import { Usage } from "../sdk/index.js" */
/** @import { Amounts, Unit } from "../usage.js" */
/** @import { Spending } from "./spending.js" */

const EXACT = { exact: true };

/** It plots cost if any was reported and else tokens, until the user chooses. */
export class UsageCard {
  #budget = h("div", "budget");
  #plot = h("figure", "plot");
  #units;
  /** @type {Unit | undefined} */
  #chosen;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#units = new Tabs({ cost: "Cost", tokens: "Tokens" }, (unit) => {
      this.#chosen = unit;
      onChange();
    });
    this.element = card("Usage", this.#units.element, this.#budget, this.#plot);
  }

  /**
   * @param {Usage | null | undefined} usage
   * @param {Spending} spending
   * @param {string} whyNoPlot
   */
  update(usage, spending, whyNoPlot) {
    fill(this.#budget, ...(usage ? budget(usage) : []));
    const series = spending.bars(Date.now());
    const unit = this.#chosen ?? (series?.bars.some((bar) => bar.cost) ? "cost" : "tokens");
    this.#units.select(unit);
    fill(this.#plot, ...(series ? plot(series, unit) : [h("p", "footnote", whyNoPlot)]));
  }
}

/** @param {Usage} usage */
function budget(usage) {
  const meters = shares(usage).sort((a, b) => a.unit.localeCompare(b.unit));
  const end = usage.window_end && `The window ends at ${formatTime(Date.parse(usage.window_end))}.`;
  const total = `In all: ${describeAmounts(totals(usage), EXACT) || "nothing"}.`;
  return [
    ...meters.map((share) => {
      const words = `${describeShare(share, EXACT)} ${windowName(usage)}`;
      const figures = h("p", {}, words, h("b", {}, `${share.percent}%`));
      return h("div", {}, figures, meter(share.percent, `Budget of ${share.unit}`));
    }),
    h("p", "muted", total, " ", meters.length ? end : "It has no budget."),
    usage.refusal && h("p", "problem", `A usage report was rejected: ${usage.refusal}`),
  ];
}

/**
 * @param {{ minutes: number, bars: (Amounts & { at: number })[] }} series
 * @param {Unit} unit
 */
function plot({ minutes, bars }, unit) {
  const most = bars.reduce((top, bar) => (bar[unit] > top[unit] ? bar : top))[unit];
  if (!most) return [h("p", "footnote", `No run in the history reports ${unit}.`)];
  const shapes = bars.map((bar, place) => {
    if (!bar[unit]) return null;
    const height = Math.max(1, Number((bar[unit] * 100n) / most));
    const tip = svg("title", {}, `${formatTime(bar.at)}: ${describeAmounts(bar, EXACT)}`);
    return svg("rect", { x: place + 0.12, y: 100 - height, width: 0.76, height }, tip);
  });
  const title = `Runs by end time, ${formatDuration(minutes * 60_000)} per bar`;
  const frame = { viewBox: `0 0 ${BARS} 100`, preserveAspectRatio: "none", role: "img" };
  const scale = [most, 0n].map((value) => h("span", {}, formatAmount(value, unit)));
  return [
    h("div", "scale", ...scale),
    svg("svg", { ...frame, "aria-label": title }, ...shapes),
    h(
      "figcaption",
      {},
      h("time", {}, formatTime(bars[0]?.at ?? Number.NaN)),
      h("span", {}, title),
      h("time", {}, "now"),
    ),
  ];
}
