/**
 * Which run is on screen, and so which one Interrupt is for. It touches no element.
 *
 * Interrupt names the run that was last drawn, so a late click cannot abort the next one.
 */

import { isFinished } from "../signals/lifecycle.js";

/** @import { EntityHistory, Run } from "./history.js" */
/** @import { EntityWatcher } from "./watcher.js" */

// `active_runs` is written at most once a second and read on a timer, so it lags the history.
const COUNT_LAG_MS = 10_000;

/** It follows the latest run until the user pins one. A run that is going keeps the screen. */
export class RunChoice {
  /** @type {Run | undefined} */
  pinned;
  /** @type {Run | undefined} */
  onScreen;
  /** @type {Run[]} */
  #active = [];
  #watcher;

  /** @param {EntityWatcher} watcher */
  constructor(watcher) {
    this.#watcher = watcher;
  }

  /** @param {Run | undefined} run */
  pin(run) {
    this.pinned = this.onScreen = run;
  }

  /** @param {EntityHistory | undefined} only That of one message or one run, to choose from. */
  update(only) {
    this.#active = this.#activeRuns();
    const stays = this.#isGoing(this.onScreen) ? this.onScreen : undefined;
    const latest = stays ?? this.#active.at(-1) ?? this.#watcher.history.runs.at(-1);
    this.onScreen = this.pinned ?? (only ? only.runs.at(-1) : latest);
  }

  /** @param {Run} run */
  statusOf(run) {
    if (run.status !== "started") return run.status;
    return this.#isGoing(run) ? "running" : "unfinished";
  }

  /** The run to interrupt, or why there is none. With neither, an interrupt is for any run. */
  get interruptScope() {
    const run = this.onScreen;
    const { entity, historyProblem } = this.#watcher;
    if (!historyProblem) {
      if (run && this.#isGoing(run)) return { run: run.id };
      if (run?.id && this.#active.length) return { noRun: "The run on screen has ended." };
      if (!run && this.#active.length) return { noRun: "The active run is not on screen." };
      if (run?.id) return { noRun: "No run is in progress." };
    }
    return { noRun: entity?.active_runs === 0 ? "No run is in progress." : undefined };
  }

  /** A crash leaves a run with no end in the history, so the operator's count decides. */
  #activeRuns() {
    const { entity, history } = this.#watcher;
    if (!entity || isFinished(entity) || history.ended) return [];
    const open = history.runs.filter((run) => run.id && run.status === "started");
    const counted = open.length - (entity.active_runs ?? 0);
    return open.filter(
      (run, place) => place >= counted || Date.now() - run.lastEventAt < COUNT_LAG_MS,
    );
  }

  /**
   * Not by identity, since a filter reads the same run into an entry of its own.
   * @param {Run | undefined} run
   */
  #isGoing(run) {
    if (run?.status !== "started") return false;
    return this.#active.some(({ id, offset }) => id === run.id && offset === run.offset);
  }
}
