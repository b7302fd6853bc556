// Written by "make generate" from sdk/typescript/src.
import { backOff, isTemporary, NO_MORE, Transport } from "./transport.js";
const SEGMENT = /^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$/;
const PAGE_SIZE = 500;
const STEADY_MS = 5000;
export class Agentsig {
    #transport;
    #namespace;
    constructor(options) {
        this.#transport = new Transport(options);
        this.#namespace = options.namespace;
    }
    async signal(entity, signal, options = {}) {
        const { reason, payload, run, id = randomId() } = options;
        const call = this.#call(`${entityPath(entity)}/signal`, options);
        const body = { signal, reason, payload, run, id };
        return this.#transport.json({ ...call, method: "POST", body });
    }
    interrupt(entity, options) {
        return this.signal(entity, "SIGINT", options);
    }
    pause(entity, options) {
        return this.signal(entity, "SIGSTOP", options);
    }
    resume(entity, options) {
        return this.signal(entity, "SIGCONT", options);
    }
    reload(entity, options) {
        return this.signal(entity, "SIGHUP", options);
    }
    stop(entity, options) {
        return this.signal(entity, "SIGTERM", options);
    }
    kill(entity, options) {
        return this.signal(entity, "SIGKILL", options);
    }
    async spawn(url, options = {}) {
        if (!/.\/./.test(url))
            throw new TypeError(`Cannot spawn "${url}": give /type/id.`);
        const { labels, message } = options;
        const body = { labels, message: message === undefined ? undefined : messageBody(message) };
        const call = { ...this.#call(entityPath(url), options), method: "PUT", body };
        return this.#transport.json(call, (error) => error.code === "RATE_LIMITED");
    }
    async restart(entity, options = {}) {
        const body = { force: options.force };
        const call = { ...this.#call(`${entityPath(entity)}/restart`, options), method: "POST", body };
        return this.#transport.json(call, (error) => error.code === "RATE_LIMITED");
    }
    async send(entity, message, options = {}) {
        const body = { ...messageBody(message), id: options.id ?? randomId() };
        const call = this.#call(`${entityPath(entity)}/send`, options);
        return this.#transport.json({ ...call, method: "POST", body });
    }
    async *inbox(entity, options = {}) {
        let next = null;
        do {
            const page = await this.inboxPage(entity, { ...options, limit: PAGE_SIZE, continue: next });
            yield* page.messages;
            next = page.continue;
        } while (next);
    }
    async inboxPage(entity, options = {}) {
        const query = {
            kept: options.kept?.toString(),
            limit: options.limit,
            continue: options.continue,
        };
        return this.#transport.json({ ...this.#call(`${entityPath(entity)}/inbox`, options), query });
    }
    async inboxes(options = {}) {
        const call = this.#call("inboxes", options);
        return (await this.#transport.json(call)).inboxes;
    }
    cancel(entity, which, options = {}) {
        return this.#editInbox(entity, "cancel", which, options);
    }
    retry(entity, which, options = {}) {
        return this.#editInbox(entity, "retry", which, options);
    }
    async get(entity, options = {}) {
        return this.#transport.json(this.#call(entityPath(entity), options));
    }
    async list(options = {}) {
        return (await this.#listAll(options)).entities;
    }
    async meta(options = {}) {
        return this.#transport.json({ path: "-/meta", abortSignal: options.abortSignal });
    }
    async namespaces(options = {}) {
        return this.#transport.json({ path: "-/namespaces", abortSignal: options.abortSignal });
    }
    async *history(entity, options = {}) {
        const call = this.#call(`${entityPath(entity)}/events`, options);
        yield* this.#pages(call, options);
    }
    async *events(entity, options = {}) {
        const call = this.#call(`${entityPath(entity)}/events`, options);
        const transport = this.#transport;
        const filter = filterOf(options);
        const { types = "end", run, message } = filter;
        const wantsEnd = !run && !message && types.split(",").includes("end");
        let offset = options.tail === undefined ? options.offset : yield* this.#pages(call, options);
        yield* reconnecting(options, async function* (onOpen) {
            const query = { ...filter, offset };
            for await (const { data } of transport.stream({ ...call, query }, onOpen)) {
                if (data === NO_MORE)
                    return true;
                const event = data;
                offset = event.headers.offset;
                if (wantsEnd || event.type !== "end")
                    yield event;
                if (event.type === "end")
                    return true;
            }
            return false;
        });
    }
    async result(entity, id, options = {}) {
        if (/^\.{0,2}$|\//.test(id))
            throw new TypeError(`"${id}" is not a message id.`);
        const path = `${entityPath(entity)}/results/${encodeURIComponent(id)}`;
        return this.#transport.json(this.#call(path, options));
    }
    async logs(entity, options = {}) {
        const call = this.#call(`${entityPath(entity)}/logs`, options);
        return (await this.#transport.json(call)).logs;
    }
    async *watch(options = {}) {
        const selection = selectionOf(options);
        const call = this.#call("entities", options);
        const transport = this.#transport;
        const listAll = () => this.#listAll(options);
        let version;
        yield* reconnecting(options, async function* (onOpen) {
            if (version === undefined) {
                const all = await listAll();
                version = all.version;
                yield { type: "listed", entities: all.entities };
            }
            const query = { ...selection, version };
            for await (const { id, data } of transport.stream({ ...call, query }, onOpen)) {
                const change = data;
                if (change.type === "expired") {
                    version = undefined;
                    break;
                }
                version = id || version;
                if (change.type === "changed" || change.type === "deleted")
                    yield change;
            }
            return false;
        });
    }
    async *#pages(call, options) {
        const filter = filterOf(options);
        for (let { offset, tail } = options;; tail = undefined) {
            const query = { ...filter, offset, tail };
            const page = await this.#transport.json({ ...call, query });
            yield* page.events;
            if (!page.more)
                return page.offset;
            offset = page.offset;
        }
    }
    async #editInbox(entity, action, which, options) {
        const call = {
            ...this.#call(`${entityPath(entity)}/inbox/${action}`, options),
            method: "POST",
        };
        const bodies = inboxBodies(which);
        const results = [];
        for (const body of bodies) {
            const mayRepeat = (error) => error.code === "RATE_LIMITED";
            const answer = await this.#transport.json({ ...call, body }, mayRepeat);
            results.push(...answer.results);
            if (answer.continue)
                bodies.push({ ...body, continue: answer.continue });
        }
        return results;
    }
    async #listAll(options) {
        const selection = selectionOf(options);
        const call = this.#call("entities", options);
        const entities = [];
        for (let next;;) {
            const query = { ...selection, limit: PAGE_SIZE, continue: next };
            const page = await this.#transport.json({ ...call, query });
            entities.push(...page.entities);
            next = page.continue;
            if (!next)
                return { entities, version: page.version };
        }
    }
    #call(path, { namespace = this.#namespace, abortSignal }) {
        if (namespace === undefined)
            return { path, abortSignal };
        if (!SEGMENT.test(namespace))
            throw new TypeError(`"${namespace}" is not a valid namespace.`);
        return { path: `namespaces/${namespace}/${path}`, abortSignal };
    }
}
async function* reconnecting(options, connection) {
    for (let failures = 0;; failures++) {
        let opened = Number.POSITIVE_INFINITY;
        let fault;
        try {
            const finished = yield* connection(() => {
                opened = Date.now();
                options.onConnect?.();
            });
            if (finished)
                return;
        }
        catch (error) {
            if (!isTemporary(error))
                throw error;
            fault = error;
            options.onDisconnect?.(error);
        }
        if (Date.now() - opened > STEADY_MS)
            failures = 0;
        await backOff(failures, fault, options.abortSignal);
    }
}
function entityPath(entity) {
    const parts = entity.trim().replace(/^\//, "").split("/");
    if (parts.length > 2 || !parts.every((part) => SEGMENT.test(part))) {
        throw new TypeError(`"${entity}" is not an entity: give its name, or /type/id.`);
    }
    return parts.length === 1 ? `agent/${parts[0]}` : parts.join("/");
}
function selectionOf({ selector, profile, state }) {
    if (Array.isArray(state) && !state.length)
        throw new TypeError("Give at least one state.");
    return { selector, profile, state: state?.toString() };
}
function filterOf({ types, run, message }) {
    if (Array.isArray(types) && !types.length)
        throw new TypeError("Give at least one type.");
    return { types: types?.toString(), run, message };
}
function inboxBodies(which) {
    if (typeof which === "string")
        throw new TypeError(`Give the ids as a list: ["${which}"].`);
    if (!Array.isArray(which))
        return [which];
    const ids = [...new Set(which)];
    const bodies = [];
    while (ids.length)
        bodies.push({ ids: ids.splice(0, PAGE_SIZE) });
    return bodies;
}
function messageBody(message) {
    return typeof message === "string" ? { text: message } : message;
}
function randomId() {
    const bytes = crypto.getRandomValues(new Uint8Array(12));
    return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
