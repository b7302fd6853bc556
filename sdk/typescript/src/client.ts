/** The client: one method for each route of the gateway, and one for each verb. */

import type { AgentsigError } from "./errors.js";
import type { AgentEvent, EventPage } from "./events.js";
import type {
  CancelSelection,
  InboxCount,
  InboxMessage,
  InboxOptions,
  InboxPage,
  InboxPageOptions,
  InboxResult,
  InboxResults,
  RetrySelection,
} from "./inbox.js";
import type {
  CallOptions,
  ClientOptions,
  EventsOptions,
  HistoryOptions,
  ListOptions,
  MessageInput,
  RestartOptions,
  SendOptions,
  SignalInput,
  SignalOptions,
  SpawnOptions,
  StreamOptions,
  WatchOptions,
} from "./options.js";
import { backOff, type Call, isTemporary, NO_MORE, Transport } from "./transport.js";
import type {
  Entity,
  EntityChange,
  EntityPage,
  EntitySummary,
  KeptLog,
  MessageResult,
  Meta,
  NamespaceList,
  SendResult,
  SignalResult,
} from "./types.js";

const SEGMENT = /^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$/;
const PAGE_SIZE = 500;
const STEADY_MS = 5000;

/**
 * A client of one gateway. It holds no connection between calls, so it needs no closing, and it
 * repeats a call only where that is safe.
 *
 * An `entity` is a name, such as `demo`, a URL, such as `/coder/demo`, or kubectl's `ae/demo`.
 */
export class Agentsig {
  readonly #transport: Transport;
  readonly #namespace: string | undefined;

  constructor(options: ClientOptions) {
    this.#transport = new Transport(options);
    this.#namespace = options.namespace;
  }

  /** Resolves once the operator has decided it, or with no `outcome` if that takes over 5 s. */
  async signal(
    entity: string,
    signal: SignalInput,
    options: SignalOptions = {},
  ): Promise<SignalResult> {
    const { reason, payload, run, id = randomId() } = options;
    const call = this.#call(`${entityPath(entity)}/signal`, options);
    const body = { signal, reason, payload, run, id };
    return this.#transport.json({ ...call, method: "POST", body });
  }

  /** SIGINT: abort the current run, or the one given as `run`. The agent keeps running. */
  interrupt(entity: string, options?: SignalOptions): Promise<SignalResult> {
    return this.signal(entity, "SIGINT", options);
  }

  /** SIGSTOP: pause after the current run. Messages queue. */
  pause(entity: string, options?: SignalOptions): Promise<SignalResult> {
    return this.signal(entity, "SIGSTOP", options);
  }

  /** SIGCONT: lift a pause that a signal set. */
  resume(entity: string, options?: SignalOptions): Promise<SignalResult> {
    return this.signal(entity, "SIGCONT", options);
  }

  /** SIGHUP: replace the pod after the current run. */
  reload(entity: string, options?: SignalOptions): Promise<SignalResult> {
    return this.signal(entity, "SIGHUP", options);
  }

  /** SIGTERM: finish the current run within the grace period, and stop. */
  stop(entity: string, options?: SignalOptions): Promise<SignalResult> {
    return this.signal(entity, "SIGTERM", options);
  }

  /** SIGKILL: end every process immediately. */
  kill(entity: string, options?: SignalOptions): Promise<SignalResult> {
    return this.signal(entity, "SIGKILL", options);
  }

  /** Create the entity `/type/id` from the profile `type`. */
  async spawn(url: string, options: SpawnOptions = {}): Promise<Entity> {
    if (!/.\/./.test(url)) throw new TypeError(`Cannot spawn "${url}": give /type/id.`);
    const { labels, message } = options;
    const body = { labels, message: message === undefined ? undefined : messageBody(message) };
    const call = { ...this.#call(entityPath(url), options), method: "PUT", body };
    // After any other error it may exist already, and a repeat would be DUPLICATE_URL.
    return this.#transport.json(call, (error) => error.code === "RATE_LIMITED");
  }

  /** Start a stopped entity again with its volume claims, or with `force` a killed one. */
  async restart(entity: string, options: RestartOptions = {}): Promise<Entity> {
    const body = { force: options.force };
    const call = { ...this.#call(`${entityPath(entity)}/restart`, options), method: "POST", body };
    // After any other error it may have run again, and a repeat could undo a new kill.
    return this.#transport.json(call, (error) => error.code === "RATE_LIMITED");
  }

  /** Resolves once the message is in the inbox. Its events come after the result's `offset`. */
  async send(
    entity: string,
    message: MessageInput,
    options: SendOptions = {},
  ): Promise<SendResult> {
    const body = { ...messageBody(message), id: options.id ?? randomId() };
    const call = this.#call(`${entityPath(entity)}/send`, options);
    return this.#transport.json({ ...call, method: "POST", body });
  }

  /** Every message that waits or runs, oldest first, however many pages that takes. */
  async *inbox(entity: string, options: InboxOptions = {}): AsyncGenerator<InboxMessage, void> {
    let next: string | null = null;
    do {
      const page = await this.inboxPage(entity, { ...options, limit: PAGE_SIZE, continue: next });
      yield* page.messages;
      next = page.continue;
    } while (next);
  }

  /** One page of them, and how many there are in all. */
  async inboxPage(entity: string, options: InboxPageOptions = {}): Promise<InboxPage> {
    const query = {
      kept: options.kept?.toString(),
      limit: options.limit,
      continue: options.continue,
    };
    return this.#transport.json({ ...this.#call(`${entityPath(entity)}/inbox`, options), query });
  }

  /** How many messages each entity of the namespace has. Those with none are left out. */
  async inboxes(options: CallOptions = {}): Promise<InboxCount[]> {
    const call = this.#call("inboxes", options);
    return (await this.#transport.json<{ inboxes: InboxCount[] }>(call)).inboxes;
  }

  /** Remove messages, and interrupt the runs that they have begun. Look at each `outcome`. */
  cancel(
    entity: string,
    which: CancelSelection,
    options: CallOptions = {},
  ): Promise<InboxResult[]> {
    return this.#editInbox(entity, "cancel", which, options);
  }

  /** Queue messages again that failed or were interrupted. Look at each `outcome`. */
  retry(entity: string, which: RetrySelection, options: CallOptions = {}): Promise<InboxResult[]> {
    return this.#editInbox(entity, "retry", which, options);
  }

  async get(entity: string, options: CallOptions = {}): Promise<Entity> {
    return this.#transport.json(this.#call(entityPath(entity), options));
  }

  /** Every entity that matches, however many pages that takes. */
  async list(options: ListOptions = {}): Promise<EntitySummary[]> {
    return (await this.#listAll(options)).entities;
  }

  /** Who the caller is, and the gateway's tables of signals and states. */
  async meta(options: Pick<CallOptions, "abortSignal"> = {}): Promise<Meta> {
    return this.#transport.json({ path: "-/meta", abortSignal: options.abortSignal });
  }

  /** The namespaces in which the caller may list entities. */
  async namespaces(options: Pick<CallOptions, "abortSignal"> = {}): Promise<NamespaceList> {
    return this.#transport.json({ path: "-/namespaces", abortSignal: options.abortSignal });
  }

  /** The events that are recorded now. It does not wait for more. */
  async *history(entity: string, options: HistoryOptions = {}): AsyncGenerator<AgentEvent, void> {
    const call = this.#call(`${entityPath(entity)}/events`, options);
    yield* this.#pages(call, options);
  }

  /** The history and then live events, each once and in order, up to the `end` event. */
  async *events(entity: string, options: EventsOptions = {}): AsyncGenerator<AgentEvent, void> {
    const call = this.#call(`${entityPath(entity)}/events`, options);
    const transport = this.#transport;
    const filter = filterOf(options);
    const { types = "end", run, message } = filter;
    const wantsEnd = !run && !message && types.split(",").includes("end");
    // A tail comes as pages: they give an offset to resume from, even if they have no event.
    let offset = options.tail === undefined ? options.offset : yield* this.#pages(call, options);

    yield* reconnecting(options, async function* (onOpen) {
      const query = { ...filter, offset };
      for await (const { data } of transport.stream({ ...call, query }, onOpen)) {
        if (data === NO_MORE) return true;
        const event = data as AgentEvent;
        offset = event.headers.offset;
        if (wantsEnd || event.type !== "end") yield event;
        if (event.type === "end") return true;
      }
      return false;
    });
  }

  /** The reply to one message. One that has had no run yet is a `NotFoundError`. */
  async result(entity: string, id: string, options: CallOptions = {}): Promise<MessageResult> {
    if (/^\.{0,2}$|\//.test(id)) throw new TypeError(`"${id}" is not a message id.`);
    const path = `${entityPath(entity)}/results/${encodeURIComponent(id)}`;
    return this.#transport.json(this.#call(path, options));
  }

  /** The end of the log of each of its last few agents that have ended, oldest first. */
  async logs(entity: string, options: CallOptions = {}): Promise<KeptLog[]> {
    const call = this.#call(`${entityPath(entity)}/logs`, options);
    return (await this.#transport.json<{ logs: KeptLog[] }>(call)).logs;
  }

  /** A `listed` with every entity, then each change. After a long break, `listed` comes again. */
  async *watch(options: WatchOptions = {}): AsyncGenerator<EntityChange, void> {
    const selection = selectionOf(options);
    const call = this.#call("entities", options);
    const transport = this.#transport;
    const listAll = () => this.#listAll(options);
    let version: string | undefined;

    yield* reconnecting<EntityChange>(options, async function* (onOpen) {
      if (version === undefined) {
        const all = await listAll();
        version = all.version;
        yield { type: "listed", entities: all.entities };
      }
      const query = { ...selection, version };
      for await (const { id, data } of transport.stream({ ...call, query }, onOpen)) {
        const change = data as EntityChange | { type: "expired" };
        if (change.type === "expired") {
          version = undefined;
          break;
        }
        version = id || version;
        if (change.type === "changed" || change.type === "deleted") yield change;
      }
      return false;
    });
  }

  /** Returns the offset that it has read up to. */
  async *#pages(call: Call, options: HistoryOptions): AsyncGenerator<AgentEvent, number> {
    const filter = filterOf(options);
    for (let { offset, tail } = options; ; tail = undefined) {
      const query = { ...filter, offset, tail };
      const page: EventPage = await this.#transport.json({ ...call, query });
      yield* page.events;
      if (!page.more) return page.offset;
      offset = page.offset;
    }
  }

  async #editInbox(
    entity: string,
    action: string,
    which: CancelSelection,
    options: CallOptions,
  ): Promise<InboxResult[]> {
    const call = {
      ...this.#call(`${entityPath(entity)}/inbox/${action}`, options),
      method: "POST",
    };
    const bodies = inboxBodies(which);
    const results: InboxResult[] = [];
    for (const body of bodies) {
      // After any other error it may have been done, and a repeat would say NotFound.
      const mayRepeat = (error: AgentsigError) => error.code === "RATE_LIMITED";
      const answer: InboxResults = await this.#transport.json({ ...call, body }, mayRepeat);
      results.push(...answer.results);
      if (answer.continue) bodies.push({ ...body, continue: answer.continue });
    }
    return results;
  }

  async #listAll(options: ListOptions): Promise<Omit<EntityPage, "continue">> {
    const selection = selectionOf(options);
    const call = this.#call("entities", options);
    const entities: EntitySummary[] = [];
    for (let next: string | null | undefined; ; ) {
      const query = { ...selection, limit: PAGE_SIZE, continue: next };
      const page: EntityPage = await this.#transport.json({ ...call, query });
      entities.push(...page.entities);
      next = page.continue;
      if (!next) return { entities, version: page.version };
    }
  }

  #call(path: string, { namespace = this.#namespace, abortSignal }: CallOptions): Call {
    if (namespace === undefined) return { path, abortSignal };
    if (!SEGMENT.test(namespace)) throw new TypeError(`"${namespace}" is not a valid namespace.`);
    return { path: `namespaces/${namespace}/${path}`, abortSignal };
  }
}

/** Runs `connection` until it returns true or fails for good. */
async function* reconnecting<T>(
  options: StreamOptions,
  connection: (onOpen: () => void) => AsyncGenerator<T, boolean>,
): AsyncGenerator<T, void> {
  for (let failures = 0; ; failures++) {
    let opened = Number.POSITIVE_INFINITY;
    let fault: AgentsigError | undefined;
    try {
      const finished = yield* connection(() => {
        opened = Date.now();
        options.onConnect?.();
      });
      if (finished) return;
    } catch (error) {
      if (!isTemporary(error)) throw error;
      fault = error;
      options.onDisconnect?.(error);
    }
    // A stream that opens and closes at once must not be dialled in a tight loop.
    if (Date.now() - opened > STEADY_MS) failures = 0;
    await backOff(failures, fault, options.abortSignal);
  }
}

/** Checked, not escaped: no escape keeps `..` from leaving its place in a URL. */
function entityPath(entity: string): string {
  const parts = entity.trim().replace(/^\//, "").split("/");
  if (parts.length > 2 || !parts.every((part) => SEGMENT.test(part))) {
    throw new TypeError(`"${entity}" is not an entity: give its name, or /type/id.`);
  }
  return parts.length === 1 ? `agent/${parts[0]}` : parts.join("/");
}

function selectionOf({ selector, profile, state }: ListOptions) {
  // What is listed may get a signal, so an empty list must not come to mean every state.
  if (Array.isArray(state) && !state.length) throw new TypeError("Give at least one state.");
  return { selector, profile, state: state?.toString() };
}

function filterOf({ types, run, message }: HistoryOptions) {
  if (Array.isArray(types) && !types.length) throw new TypeError("Give at least one type.");
  return { types: types?.toString(), run, message };
}

/** No request has more ids than the gateway takes. An empty list needs none. */
function inboxBodies(which: CancelSelection): object[] {
  if (typeof which === "string") throw new TypeError(`Give the ids as a list: ["${which}"].`);
  if (!Array.isArray(which)) return [which];
  const ids = [...new Set(which)];
  const bodies = [];
  while (ids.length) bodies.push({ ids: ids.splice(0, PAGE_SIZE) });
  return bodies;
}

function messageBody(message: MessageInput): { text: string } | { payload: unknown } {
  return typeof message === "string" ? { text: message } : message;
}

/** `crypto.randomUUID` is missing from pages that are served over plain HTTP. */
function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
