/**
 * The signal buttons, for one entity or for a selection.
 *
 * A signal goes only to those of the targets that it would affect. Whatever ends an entity asks
 * first, under any name. The targets are fixed when the button is pressed.
 */

import { field, icon } from "../components.js";
import { fill, h, set } from "../dom.js";
import { capitalize, count, errorSentence } from "../format.js";
import { showDialog } from "../shell/dialog.js";
import { toast } from "../shell/toasts.js";
import { actionOf, lastingHolds, whyIgnored } from "./lifecycle.js";
import { parsePayload } from "./payload.js";
import { sendToMany, sendToOne } from "./send.js";

/** @import { ViewContext } from "../context.js" */
/** @import { EntitySummary, SignalName, SignalOptions } from "../sdk/index.js" */

/**
 * @typedef {object} Scope
 * @property {EntitySummary[]} entities
 * @property {string | undefined} [run] The run that an interrupt is for.
 * @property {string | undefined} [noRun] Why there is nothing to interrupt.
 * @property {string | undefined} [blocked] Why nothing can be sent.
 */

const VERBS = /** @type {const} */ ([
  ["interrupt", "SIGINT", "abort the run now. The agent keeps running."],
  ["pause", "SIGSTOP", "pause after the current run. Messages queue."],
  ["resume", "SIGCONT", "end a pause that a signal caused."],
  ["reload", "SIGHUP", "replace the pod after the current run."],
  ["stop", "SIGTERM", "finish the current run, then stop. Resume does not undo this."],
  ["kill", "SIGKILL", "end every process immediately. Resume does not undo this."],
]);
const WARNINGS = {
  Stop: "The current run may finish within the grace period. A stopped entity cannot be resumed.",
  Kill: "Every process ends immediately, with no cleanup. A killed entity cannot be resumed.",
};
const NAMED = 8;

/** Owns the buttons and their dialogs. It sends to one selection at a time. */
export class SignalButtons {
  element = h("div", { class: "signals", role: "group", "aria-label": "Signals" });
  #context;
  #onSent;
  /** @type {Scope} */
  #scope = { entities: [] };
  /** Of a signal to many. It stands apart, so that its width cannot move a button. */
  progress = h("span", { class: "muted", role: "status" });
  busy = false;
  #buttons;
  #custom = h(
    "button",
    { type: "button", onclick: () => this.#showSignalDialog() },
    icon("signal"),
  );

  /**
   * @param {ViewContext} context
   * @param {() => void} [onSent]
   */
  constructor(context, onSent) {
    this.#context = context;
    this.#onSent = onSent;
    this.#buttons = VERBS.map(([verb, signal, meaning]) => {
      const onclick = () => this.#press(signal);
      const props = { type: "button", class: verb === "kill" && "danger", onclick };
      return { signal, meaning, button: h("button", props, icon(verb), capitalize(verb)) };
    });
    this.#custom.append("Signal…");
    this.element.append(...this.#buttons.map(({ button }) => button), this.#custom);
  }

  /** @param {Scope} scope */
  update(scope) {
    this.#scope = scope;
    for (const { signal, meaning, button } of this.#buttons) {
      const run = signal === "SIGINT" && scope.run ? ` to run ${scope.run}` : "";
      const [only, more] = scope.entities;
      const holds = signal === "SIGCONT" && only && !more && lastingHolds(only);
      const effect = `${signal}${run}: ${meaning}${holds ? ` It stays Paused. ${holds}` : ""}`;
      describe(button, this.#affected(scope, signal).why, effect);
    }
    describe(
      this.#custom,
      this.#affected(scope, "SIGKILL").why,
      "Send any signal, with a payload.",
    );
  }

  focus() {
    this.#buttons[0]?.button.focus();
  }

  /**
   * The entities that the signal would affect, and if there is none, why.
   * @param {Scope} scope
   * @param {SignalName} signal
   */
  #affected(scope, signal) {
    const { meta } = this.#context;
    const reasons = scope.entities.map((entity) => {
      const interrupts = actionOf(meta, entity, signal) === "interrupt";
      return whyIgnored(meta, entity, signal) ?? (interrupts ? scope.noRun : undefined);
    });
    const targets = scope.entities.filter((_, place) => !reasons[place]);
    const none = new Set(reasons).size > 1 ? "It would affect none of those selected." : reasons[0];
    return { targets, why: scope.blocked ?? (targets.length ? undefined : none) };
  }

  /** @param {SignalName} signal */
  async #press(signal) {
    const { why } = this.#affected(this.#scope, signal);
    if (why) return toast("plain", `${signal} was not sent`, why);
    try {
      await this.#send(this.#scope, signal, {});
    } catch (error) {
      toast("bad", `${signal} failed`, errorSentence(error));
    }
  }

  /**
   * @param {Scope} scope
   * @param {SignalName} signal
   * @param {SignalOptions} options
   * @returns {Promise<boolean>} False if the user cancelled.
   */
  async #send(scope, signal, options) {
    const { targets } = this.#affected(scope, signal);
    const actions = targets.map((entity) => actionOf(this.#context.meta, entity, signal));
    const run = actions.includes("interrupt") ? scope.run : undefined;
    const verb = actions.includes("kill") ? "Kill" : actions.includes("terminate") && "Stop";
    if (!verb) {
      await this.#deliver(targets, signal, { ...options, run });
      return true;
    }
    const reason = reasonInput(options.reason);
    const skipped = scope.entities.length - targets.length;
    const names = targets.slice(0, NAMED).map((entity) => entity.name);
    if (targets.length > NAMED) names.push(`and ${targets.length - NAMED} more`);
    return showDialog({
      title: `${verb} ${nameOrCount(targets)}?`,
      body: [
        h("p", {}, `This sends ${signal}. ${WARNINGS[verb]}`),
        targets.length > 1 && h("p", "names", names.join(", ")),
        skipped > 0 && h("p", {}, `It would not affect ${skipped} more, so they are skipped.`),
        field("Reason", reason),
      ],
      confirm: verb,
      danger: true,
      action: () => this.#deliver(targets, signal, { ...options, reason: optional(reason) }),
    });
  }

  /**
   * For many it returns at once, and shows its progress.
   * @param {EntitySummary[]} targets
   * @param {SignalName} signal
   * @param {SignalOptions} options
   */
  async #deliver(targets, signal, options) {
    const [first] = targets;
    if (first && targets.length === 1) {
      await sendToOne(this.#context, first, signal, options);
      this.#onSent?.();
      return;
    }
    if (this.busy) throw new Error("The last signal is still being sent. Wait for it to finish.");
    this.busy = true;
    /** @param {number} done */
    const onProgress = (done) => fill(this.progress, `${signal}: ${done} of ${targets.length}`);
    onProgress(0);
    sendToMany(this.#context, targets, signal, options, onProgress).finally(() => {
      this.busy = false;
      fill(this.progress);
      this.#onSent?.();
    });
  }

  #showSignalDialog() {
    const scope = this.#scope;
    const { meta } = this.#context;
    const { why } = this.#affected(scope, "SIGKILL");
    if (why) return toast("plain", "No signal can be sent", why);

    const options = Object.entries(meta.signals).map(([name, { meaning }]) =>
      h("option", { value: name, selected: name === "SIGUSR" }, `${name}: ${meaning}`),
    );
    const choice = h("select", { onchange: () => showEffect() }, ...options);
    const effect = h("p", { class: "muted", role: "status" });
    const reason = reasonInput();
    const payload = h("textarea", { rows: 4, class: "mono", placeholder: "Optional JSON" });
    payload.spellcheck = false;
    const chosen = () => /** @type {SignalName} */ (choice.value);

    const showEffect = () => {
      const { targets, why } = this.#affected(scope, chosen());
      const actions = new Set(targets.map((entity) => actionOf(meta, entity, chosen())));
      fill(
        effect,
        why ?? `Its action for ${nameOrCount(targets)} is ${[...actions].join(" or ")}.`,
      );
    };
    showEffect();

    return showDialog({
      title: `Signal ${nameOrCount(scope.entities)}`,
      body: [field("Signal", choice), effect, field("Reason", reason), field("Payload", payload)],
      confirm: "Send",
      action: () => {
        const { why } = this.#affected(scope, chosen());
        if (why) throw new Error(`${chosen()} would be ignored. ${why}`);
        return this.#send(scope, chosen(), {
          reason: optional(reason),
          payload: parsePayload(payload.value),
        });
      },
    });
  }
}

/**
 * A button that is off can still be focused, so that the keyboard reaches its reason.
 * @param {HTMLElement} button
 * @param {string | undefined} whyNot
 * @param {string} meaning
 */
function describe(button, whyNot, meaning) {
  set(button, "aria-disabled", whyNot && "true");
  set(button, "aria-description", whyNot ?? meaning);
}

/** @param {EntitySummary[]} entities */
function nameOrCount(entities) {
  return entities.length === 1 ? entities[0]?.name : count(entities.length, "entity", "entities");
}

/** @param {string} [value] */
function reasonInput(value) {
  return h("input", { value, placeholder: "Optional. It is recorded in the history." });
}

/** @param {HTMLInputElement} input */
function optional(input) {
  return input.value.trim() || undefined;
}
