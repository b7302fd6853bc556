// Written by "make generate" from sdk/typescript/src.
import { AgentsigError, ConnectionError, refusal, unexpectedResponse } from "./errors.js";
import { EventParser } from "./sse.js";
const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 5000;
const LONGEST_RETRY_AFTER_MS = 60_000;
export const NO_MORE = Symbol("no more");
export class Transport {
    #base;
    #options;
    constructor(options) {
        this.#base = parseBase(options.baseUrl);
        this.#options = options;
    }
    async json(call, mayRepeat = (_) => true) {
        for (let failures = 0;; failures++) {
            try {
                return await this.#once(call);
            }
            catch (error) {
                const exhausted = failures >= (this.#options.retries ?? 2);
                if (exhausted || !isTemporary(error) || !mayRepeat(error))
                    throw error;
                await backOff(failures, error, call.abortSignal);
            }
        }
    }
    async *stream(call, onOpen) {
        const attempt = this.#attempt(call);
        try {
            const response = await this.#open(call, "text/event-stream", attempt);
            if (response.status === 204)
                return yield { id: undefined, data: NO_MORE };
            if (!response.body || !response.headers.get("Content-Type")?.includes("text/event-stream")) {
                throw unexpectedResponse(response, "an event stream");
            }
            onOpen();
            const reader = response.body.getReader();
            const parser = new EventParser();
            for (;;) {
                const chunk = await attempt.wait(() => reader.read());
                if (chunk.done)
                    return;
                for (const event of parser.feed(chunk.value)) {
                    call.abortSignal?.throwIfAborted();
                    yield event;
                }
            }
        }
        finally {
            attempt.close();
        }
    }
    async #once(call) {
        const attempt = this.#attempt(call);
        try {
            const response = await this.#open(call, "application/json", attempt);
            const text = await attempt.wait(() => response.text());
            try {
                return JSON.parse(text);
            }
            catch {
                throw unexpectedResponse(response, "JSON");
            }
        }
        finally {
            attempt.close();
        }
    }
    #attempt(call) {
        return new Attempt(this.#base.host, this.#options.timeoutMs ?? 45_000, call.abortSignal);
    }
    async #open(call, accept, attempt) {
        const url = new URL(call.path, this.#base);
        for (const [name, value] of Object.entries(call.query ?? {})) {
            if (value != null)
                url.searchParams.set(name, String(value));
        }
        const { token, fetch: send = fetch } = this.#options;
        const headers = new Headers(this.#options.headers);
        headers.set("Accept", accept);
        const secret = (typeof token === "function" ? await token() : token)?.trim();
        if (secret) {
            if (/[^!-~]/.test(secret))
                throw new TypeError("The token must be one word of ASCII.");
            headers.set("Authorization", `Bearer ${secret}`);
        }
        const body = call.body === undefined ? null : JSON.stringify(call.body);
        if (body)
            headers.set("Content-Type", "application/json");
        const request = { method: call.method ?? "GET", headers, body, signal: attempt.signal };
        const response = await attempt.wait(() => send(url, request));
        if (!response.ok)
            throw await attempt.wait(() => refusal(response));
        return response;
    }
}
class Attempt {
    #controller = new AbortController();
    #abort = () => this.#controller.abort();
    #host;
    #timeoutMs;
    #caller;
    signal = this.#controller.signal;
    constructor(host, timeoutMs, caller) {
        this.#host = host;
        this.#timeoutMs = timeoutMs;
        this.#caller = caller;
        caller?.addEventListener("abort", this.#abort);
    }
    async wait(step) {
        this.#caller?.throwIfAborted();
        const timer = setTimeout(this.#abort, Math.min(this.#timeoutMs, 2 ** 31 - 1));
        try {
            return await step();
        }
        catch (cause) {
            this.#caller?.throwIfAborted();
            const what = this.signal.aborted
                ? `sent nothing for ${this.#timeoutMs} ms`
                : "does not answer";
            throw new ConnectionError(`The gateway at ${this.#host} ${what}.`, { cause });
        }
        finally {
            clearTimeout(timer);
        }
    }
    close() {
        this.#caller?.removeEventListener("abort", this.#abort);
        this.#abort();
    }
}
export function isTemporary(error) {
    return error instanceof AgentsigError && error.temporary;
}
export function backOff(failures, error, abortSignal) {
    const own = Math.min(FIRST_DELAY_MS * 2 ** failures, LONGEST_DELAY_MS);
    const asked = Math.min(error?.retryAfterMs ?? 0, LONGEST_RETRY_AFTER_MS);
    return new Promise((resolve, reject) => {
        abortSignal?.throwIfAborted();
        const finish = () => {
            clearTimeout(timer);
            abortSignal?.removeEventListener("abort", finish);
            if (abortSignal?.aborted)
                reject(abortSignal.reason);
            else
                resolve();
        };
        const timer = setTimeout(finish, asked + (own * (1 + Math.random())) / 2);
        abortSignal?.addEventListener("abort", finish);
    });
}
function parseBase(baseUrl) {
    const page = globalThis.location?.href;
    const url = baseUrl && URL.canParse(baseUrl, page) ? new URL(baseUrl, page) : undefined;
    if (!url || !["http:", "https:"].includes(url.protocol)) {
        throw new TypeError(`baseUrl is "${baseUrl}": give a URL such as https://agents.example.com.`);
    }
    if (!url.pathname.endsWith("/"))
        url.pathname += "/";
    return url;
}
