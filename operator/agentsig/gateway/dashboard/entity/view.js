/**
 * The page of one entity.
 *
 * Banners take their room from the output, so that one that comes or goes moves no button.
 */

import { button, card, icon, notice, stateBadge } from "../components.js";
import { every, fill, h, oncePerFrame } from "../dom.js";
import { capitalize } from "../format.js";
import { link } from "../routes.js";
import { onKeys } from "../shell/keys.js";
import { toast } from "../shell/toasts.js";
import { SignalButtons } from "../signals/buttons.js";
import { isFinished } from "../signals/lifecycle.js";
import { Diagram } from "./diagram.js";
import { HistoryFilter } from "./history-filter.js";
import { showLogs } from "./logs.js";
import { messageBoxFor } from "./message-box.js";
import { Output } from "./output.js";
import { Queue } from "./queue.js";
import { RunChoice } from "./run-choice.js";
import { banners, facts, identity } from "./summary.js";
import { Timeline } from "./timeline.js";
import { UsageCard } from "./usage-card.js";
import { EntityWatcher } from "./watcher.js";

/** @import { ViewContext } from "../context.js" */
/** @import { MessageBox } from "./message-box.js" */

/**
 * @param {ViewContext} context
 * @param {string} name
 */
export async function entityView(context, name) {
  const { layout, meta, namespace, viewClosed } = context;
  const watcher = new EntityWatcher(context, name);
  onKeys({ f: () => location.assign(link(namespace)) }, viewClosed);
  if (!(await watcher.open())) {
    viewClosed.throwIfAborted();
    const back = h("a", { href: link(namespace) }, "Go to the fleet");
    const text = h("p", {}, `There is no entity ${name} in ${namespace}, and no history of one.`);
    layout.connection("none");
    layout.show("Not found", h("div", "card alone", notice("search", "Not found", text, back)));
    return;
  }
  const messageBox = messageBoxFor(`${meta.user} ${namespace}/${name}`);
  const typing = document.activeElement === messageBox.input; // before the new page takes it
  const page = new Page(context, name, watcher, messageBox);
  page.filter.showWhatTheAddressSays();
  page.draw();
  layout.show(name, page.element);
  if (typing) messageBox.input.focus();
  every(1000, page.redraw, viewClosed);
  onKeys({ m: () => messageBox.input.focus(), s: () => page.buttons.focus() }, viewClosed);
  await watcher.run(page.redraw, () => page.refreshQueue());
  context.restart();
}

/** Draws all that the watcher knows, and joins the parts of the page. */
class Page {
  #state = h("span", { role: "status", "aria-label": "State" });
  #about = h("div", "about");
  #banners = h("div", "banners");
  #facts = h("dl", "facts card");
  #historyProblem = h("div", { class: "banners", role: "status" });
  #diagram = new Diagram();
  #usage = new UsageCard(() => this.draw());
  #timeline;
  #queue;
  #output;
  #messageBox;
  #context;
  #watcher;
  #choice;

  /**
   * @param {ViewContext} context
   * @param {string} name
   * @param {EntityWatcher} watcher
   * @param {MessageBox} messageBox
   */
  constructor(context, name, watcher, messageBox) {
    const { client, namespace } = context;
    this.#context = context;
    this.#watcher = watcher;
    this.#choice = new RunChoice(watcher);
    this.redraw = oncePerFrame(() => this.draw(), context.viewClosed);
    this.buttons = new SignalButtons(context, () => watcher.refresh());
    this.#messageBox = messageBox;
    messageBox.send = async (text, id) => {
      const [{ pinned }, { history }] = [this.#choice, this.filter];
      await client.send(name, text, { namespace, id });
      toast("good", `Message to ${name}: in its inbox`);
      const choseMeanwhile = this.#choice.pinned !== pinned || this.filter.history !== history;
      if (!choseMeanwhile) this.#follow();
      this.#queue.reveal(id);
      watcher.refresh();
    };
    this.#output = new Output(messageBox.element, () => this.#follow());
    this.filter = new HistoryFilter(context, name, (anew) => {
      if (anew) this.#choice.pin(undefined);
      this.redraw();
    });
    const logs = button("Logs", () => showLogs(context, name));
    const tools = h(
      "div",
      { class: "history-tools", hidden: !context.meta.inbox },
      this.filter.element,
      logs,
    );
    this.#timeline = new Timeline(tools, (run) => {
      this.#choice.pin(run);
      this.draw();
    });
    this.#queue = new Queue(context, name, (id) => this.filter.show("message", id));

    const crumbs = h("nav", "crumbs", h("a", { href: link(namespace) }, "Fleet"), " / ");
    const title = h("div", "title", crumbs, h("h1", {}, name), this.#state);
    const work = h("div", "work", this.#banners, this.#historyProblem, this.#output.element);
    const lifecycle = card("Lifecycle", null, this.#diagram.element);
    this.element = h(
      "div",
      "entity",
      h("header", {}, title, this.buttons.element),
      this.#about,
      this.#facts,
      h("div", "panels", work, h("div", "side", this.#queue.element, this.#timeline.element)),
      h("div", "panels", this.#usage.element, lifecycle),
    );
  }

  refreshQueue() {
    if (this.#hasQueue) this.#queue.refresh();
  }

  get #hasQueue() {
    const { entity } = this.#watcher;
    return this.#context.meta.inbox && entity !== undefined && entity.protocol !== "POSIX";
  }

  draw() {
    const { entity, history, historyProblem, lost } = this.#watcher;
    const finished = !entity || isFinished(entity);
    fill(this.#state, stateBadge(entity ?? { state: "deleted" }));
    fill(this.#about, ...(entity ? identity(entity) : []));
    fill(this.#banners, ...banners(entity));
    fill(this.#facts, ...(entity ? facts(entity) : []));
    const problem = h("p", {}, h("b", {}, "No live output."), ` ${historyProblem}`);
    const warning = h("div", "banner", icon("warning"), problem);
    fill(this.#historyProblem, historyProblem && !lost && warning);
    this.#diagram.update(entity?.state, finished);

    this.#usage.update(entity?.usage, history.spending, this.#whyNoPlot());
    this.#queue.element.hidden = !this.#hasQueue;
    this.#queue.draw(finished);
    this.#drawHistory();

    const blocked = entity ? lost && "The gateway cannot be reached." : "It has been deleted.";
    const entities = entity ? [entity] : [];
    this.buttons.update({
      entities,
      blocked: blocked || undefined,
      ...this.#choice.interruptScope,
    });
    const queues = entity?.state === "paused" ? "It is Paused, so a message will wait." : undefined;
    this.#messageBox.update(this.#whyNoMessages(finished), queues ?? "Send a message…");
  }

  #drawHistory() {
    const { history: filtered, single, whyEmpty } = this.filter;
    const choice = this.#choice;
    choice.update(single ? filtered : undefined);
    const run = choice.onScreen;
    this.#output.update({
      run,
      status: run ? choice.statusOf(run) : "",
      pinned: Boolean(choice.pinned) || single,
      whyNoRun: single ? "No run is recorded for it." : this.#whyNoRun(),
    });
    const history = filtered ?? this.#watcher.history;
    const empty = filtered ? whyEmpty : "Nothing has happened yet.";
    this.#timeline.update(history, run, (each) => choice.statusOf(each), empty);
  }

  /** @param {boolean} finished */
  #whyNoMessages(finished) {
    const { entity } = this.#watcher;
    if (!this.#context.meta.inbox) return "This installation has no inboxes.";
    if (entity?.protocol === "POSIX") return "A POSIX agent reads no messages.";
    if (!finished && entity?.state !== "stopping") return undefined;
    return `It is ${capitalize(entity?.state ?? "deleted")}, and accepts no messages.`;
  }

  #whyNoRun() {
    const { entity, historyProblem } = this.#watcher;
    if (historyProblem) return "Output cannot be shown.";
    if (entity?.protocol !== "POSIX") return "No run is recorded.";
    return `A POSIX agent reports no runs. See agentsig -n ${entity.namespace} logs ${entity.name}`;
  }

  #whyNoPlot() {
    const { entity, historyProblem } = this.#watcher;
    if (historyProblem) return "The plot needs the history.";
    if (entity?.protocol === "POSIX") return "A POSIX agent reports no runs, so it has no plot.";
    return "No run in the history reports usage.";
  }

  #follow() {
    if (this.filter.single) this.filter.show("");
    this.#choice.pin(undefined);
    this.draw();
  }
}
