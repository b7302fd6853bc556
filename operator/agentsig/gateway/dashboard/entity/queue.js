/** The messages that wait, and those that have failed, a page at a time. */

import { badge, button, card, iconButton, Tabs } from "../components.js";
import { fill, h, set } from "../dom.js";
import { errorSentence, formatDuration } from "../format.js";
import { SteadyRows } from "../steady.js";
import { QueueActions } from "./queue-actions.js";

/** @import { ViewContext } from "../context.js" */
/** @import { InboxMessage, InboxPage } from "../sdk/index.js" */

const PAGE_MESSAGES = 50;

/** Owns the choice of list and page. It reads one page at a time, whenever it is told to. */
export class Queue {
  #tabs = new Tabs({ waiting: "Waiting", failed: "Failed" }, (tab) => this.#open(tab === "failed"));
  #list = h("ol");
  #steady = new SteadyRows(this.#list);
  #footnote = h("p", { class: "footnote", role: "status" });
  #scroller = h("div", { class: "scroller", tabindex: 0 }, this.#list, this.#footnote);
  #previous = iconButton("previous", "Earlier page", () => this.#turn(this.#cursors.slice(0, -1)));
  #next = iconButton("next", "Later page", () => {
    if (this.#page?.continue) this.#turn([...this.#cursors, this.#page.continue]);
  });
  #number = h("span", "muted");
  #retryAll = button("Retry all", () => this.#actions.retryAll(this.#page?.kept ?? 0));
  #removeAll = button("", () => {
    if (this.#kept) this.#actions.discardAll(this.#page?.kept ?? 0);
    else this.#actions.cancelAll(this.#page?.depth ?? 0);
  });
  /** @type {Map<number, Row>} By sequence, since an id can occur twice. */
  #rows = new Map();
  #kept = false;
  /** @type {string[]} That of each page after the first, up to the one on screen. */
  #cursors = [];
  /** @type {InboxPage | undefined} */
  #page;
  #problem = "";
  /** The id of a message to scroll to, once it is listed. */
  #sought = "";
  #finished = false;
  #reading = false;
  #stale = false;
  #context;
  #name;
  #actions;
  #onChoose;

  /**
   * @param {ViewContext} context
   * @param {string} name
   * @param {(id: string) => void} onChoose
   */
  constructor(context, name, onChoose) {
    this.#context = context;
    this.#name = name;
    this.#onChoose = onChoose;
    this.#actions = new QueueActions(context, name, () => this.refresh());
    const pager = [this.#previous, this.#next, this.#number];
    const footer = h("footer", {}, ...pager, this.#retryAll, this.#removeAll);
    this.element = card("Queue", this.#tabs.element, this.#scroller, footer);
  }

  async refresh() {
    this.#stale = true;
    if (this.#reading) return;
    this.#reading = true;
    while (this.#stale && !this.#context.viewClosed.aborted) {
      this.#stale = false;
      await this.#read();
      this.draw();
    }
    this.#reading = false;
  }

  /** @param {string} id A message that was just sent. */
  reveal(id) {
    this.#sought = id;
    if (this.#kept) this.#open(false);
  }

  /** @param {boolean} finished Then nothing can be retried. */
  draw(finished = this.#finished) {
    this.#finished = finished;
    const [page, kept] = [this.#page, this.#kept];
    this.#tabs.select(kept ? "failed" : "waiting");
    this.#tabs.rename("waiting", `Waiting ${page?.depth.toLocaleString("en") ?? "–"}`);
    this.#tabs.rename("failed", `Failed ${page?.kept.toLocaleString("en") ?? "–"}`);

    const wanted = (page?.messages ?? []).map((message) => {
      const row = this.#rows.get(message.sequence) ?? this.#newRow(message);
      row.update(message, finished);
      return row.element;
    });
    this.#steady.arrange(wanted);
    for (const [key, row] of this.#rows) if (!row.element.parentNode) this.#rows.delete(key);
    if (page?.messages.some(({ id }) => id === this.#sought)) {
      this.#sought = "";
      if (!this.#scroller.matches(":hover")) this.#scroller.scrollTop = this.#scroller.scrollHeight;
    }

    const none = kept ? "No message has failed or was interrupted." : "No message is waiting.";
    fill(this.#footnote, this.#problem || (this.#rows.size === 0 && (page ? none : "Loading…")));
    const total = (kept ? page?.kept : page?.depth) ?? 0;
    fill(this.#number, total > PAGE_MESSAGES && `Page ${this.#cursors.length + 1}`);
    this.#previous.disabled = this.#cursors.length === 0;
    this.#next.disabled = !page?.continue;
    this.#retryAll.hidden = !kept;
    this.#retryAll.disabled = total === 0 || finished;
    this.#removeAll.disabled = total === 0;
    fill(this.#removeAll, kept ? "Discard all" : "Cancel all");
  }

  async #read() {
    const { client, namespace, viewClosed: abortSignal } = this.#context;
    const cursors = this.#cursors;
    const where = { kept: this.#kept, continue: cursors.at(-1), limit: PAGE_MESSAGES };
    try {
      const page = await client.inboxPage(this.#name, { ...where, namespace, abortSignal });
      if (cursors !== this.#cursors) return;
      [this.#page, this.#problem] = [page, ""];
      if (page.messages.length === 0 && cursors.length > 0) this.#turn(cursors.slice(0, -1));
    } catch (error) {
      this.#problem = errorSentence(error); // the rows stay, so that no button moves
    }
  }

  /** @param {boolean} kept */
  #open(kept) {
    this.#kept = kept;
    this.#turn([]);
  }

  /** @param {string[]} cursors */
  #turn(cursors) {
    this.#cursors = cursors;
    this.#page = undefined;
    this.#rows.clear();
    this.#steady.reset();
    this.draw();
    this.refresh();
  }

  /** @param {InboxMessage} message */
  #newRow({ id, sequence }) {
    const actions = this.#actions;
    const row = new Row(
      () => this.#onChoose(id),
      this.#kept ? button("Retry", () => actions.retry(id)) : undefined,
      button(this.#kept ? "Discard" : "Cancel", () => actions.cancel(id)),
    );
    this.#rows.set(sequence, row);
    return row;
  }
}

class Row {
  #body;
  #retry;

  /**
   * @param {() => void} onclick
   * @param {HTMLButtonElement | undefined} retry
   * @param {HTMLButtonElement} remove
   */
  constructor(onclick, retry, remove) {
    this.#body = h("button", { type: "button", class: "entry", onclick });
    this.#retry = retry;
    this.element = h("li", {}, this.#body, retry, remove);
  }

  /**
   * @param {InboxMessage} message
   * @param {boolean} finished
   */
  update({ id, state, text, truncated, sender, sent_at: sent, attempts, error }, finished) {
    const said = `${text}${truncated ? "…" : ""}`;
    const facts = [
      error,
      `${formatDuration(Date.now() - Date.parse(sent))} ago`,
      attempts > 1 && `${attempts} attempts`,
      id,
      sender && `from ${sender}`,
    ].filter(Boolean);
    fill(
      this.#body,
      h("span", "head", badge(state), h("q", {}, said)),
      h("span", "detail", facts.join(" · ")),
    );
    set(this.#body, "title", [said, ...facts].join("\n"));
    if (this.#retry) this.#retry.disabled = finished;
  }
}
