/** Cancels and retries messages, and reports what became of each. */

import { h } from "../dom.js";
import { count, errorSentence } from "../format.js";
import { showDialog } from "../shell/dialog.js";
import { toast } from "../shell/toasts.js";

/** @import { ViewContext } from "../context.js" */
/** @import { InboxResult } from "../sdk/index.js" */

const DONE = ["Cancelled", "Interrupted", "Discarded", "Queued", "AlreadyQueued"];
const NAMED_FAILURES = 5;

/** Whatever concerns all messages asks first. It goes on if the user leaves the view. */
export class QueueActions {
  #client;
  #options;
  #name;
  #onDone;

  /**
   * @param {ViewContext} context
   * @param {string} name
   * @param {() => void} onDone
   */
  constructor({ client, namespace }, name, onDone) {
    this.#client = client;
    this.#options = { namespace };
    this.#name = name;
    this.#onDone = onDone;
  }

  /** @param {string} id */
  cancel(id) {
    this.#reportOne(`Message ${id}`, this.#client.cancel(this.#name, [id], this.#options));
  }

  /** @param {string} id */
  retry(id) {
    this.#reportOne(`Message ${id}`, this.#client.retry(this.#name, [id], this.#options));
  }

  /** @param {number} number */
  cancelAll(number) {
    const effect = "Waiting messages are deleted permanently, and running ones are interrupted.";
    this.#ask("Remove", number, effect, () =>
      this.#client.cancel(this.#name, { all: true }, this.#options),
    );
  }

  /** @param {number} number */
  discardAll(number) {
    const effect = "Failed and interrupted messages are deleted permanently.";
    this.#ask("Discard", number, effect, () =>
      this.#client.cancel(this.#name, { failed: true }, this.#options),
    );
  }

  /** @param {number} number */
  retryAll(number) {
    const effect =
      "Failed and interrupted messages are queued again, and the agent runs them again.";
    this.#ask("Retry", number, effect, () =>
      this.#client.retry(this.#name, { failed: true }, this.#options),
    );
  }

  /**
   * @param {string} verb
   * @param {number} number
   * @param {string} effect
   * @param {() => Promise<InboxResult[]>} request
   */
  #ask(verb, number, effect, request) {
    showDialog({
      title: `${verb} ${count(number, "message")}?`,
      body: [h("p", {}, effect, " This includes any that arrive before you confirm.")],
      confirm: verb,
      danger: verb !== "Retry",
      action: async () => this.#report(`Messages of ${this.#name}`, await request()),
    });
  }

  /**
   * @param {string} title
   * @param {Promise<InboxResult[]>} request
   */
  async #reportOne(title, request) {
    try {
      this.#report(title, await request);
    } catch (error) {
      toast("bad", `${title}: failed`, errorSentence(error));
    }
  }

  /**
   * @param {string} title
   * @param {InboxResult[]} results
   */
  #report(title, results) {
    const outcomes = results.map(({ outcome }) => outcome);
    const tally = [...new Set(outcomes)].map((outcome) => {
      const number = outcomes.filter((each) => each === outcome).length;
      return results.length === 1 ? outcome : `${number} ${outcome}`;
    });
    const failures = results.filter(({ outcome }) => !DONE.includes(outcome));
    const lines = failures
      .slice(0, NAMED_FAILURES)
      .map(({ id, outcome, detail }) => `${id}: ${detail ?? outcome}`);
    toast(failures.length ? "bad" : "good", `${title}: ${tally.join(", ") || "none"}`, ...lines);
    this.#onDone();
  }
}
