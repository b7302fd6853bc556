/** The views that stand in for a page that cannot be shown. Each names the cause and the fix. */

import { button, field, notice } from "../components.js";
import { fill, h } from "../dom.js";
import { errorSentence } from "../format.js";
import { AgentsigError, ForbiddenError, UnauthorizedError } from "../sdk/index.js";
import { hasToken, signIn, signOut } from "./session.js";

/**
 * @param {unknown} error
 * @param {() => void} retry
 * @returns {[title: string, view: HTMLElement]}
 */
export function errorPage(error, retry) {
  const cause = h("p", {}, errorSentence(error));
  const again = button("Try again", retry);
  again.autofocus = true;
  if (error instanceof AgentsigError && error.code === "LINK_REQUIRED") {
    return page("lock", "This link is no longer valid", cause);
  }
  if (error instanceof AgentsigError && error.code === "KUBECONFIG_REFUSED") {
    return page("lock", "Your credentials were rejected", cause, again);
  }
  if (error instanceof UnauthorizedError) return signInPage(retry);
  if (error instanceof ForbiddenError) {
    const fix = "Choose another namespace above, or ask an administrator for access to this one.";
    return page("lock", "You do not have access", cause, h("p", {}, fix), again);
  }
  if (error instanceof AgentsigError && error.temporary) {
    return page("warning", "Cannot reach the gateway", cause, h("p", {}, "Trying again…"));
  }
  return page("warning", "This page cannot be shown", cause, again);
}

/**
 * @param {Parameters<typeof notice>} content
 * @returns {[string, HTMLElement]}
 */
function page(...content) {
  return [content[1], h("div", "card alone", notice(...content))];
}

/** @param {() => void} done */
function signInPage(done) {
  const expired = hasToken() && "Your token has expired or was revoked. Enter a new one.";
  signOut();
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const problem = h("p", { class: "problem", role: "alert" }, expired);
  const form = h("form", {}, field("Token", input), problem, h("button", "primary", "Sign in"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const token = input.value.trim().replace(/^Bearer /i, "");
    signIn(token).then(done, (error) => fill(problem, errorSentence(error)));
  });
  input.autofocus = true;
  return page(
    "lock",
    "Sign in",
    h(
      "p",
      {},
      "Use a Kubernetes token. It is stored only in this tab. Cluster RBAC decides your access.",
    ),
    form,
    h("pre", "command", "kubectl create token SERVICE_ACCOUNT"),
    h("p", {}, "Or run ", h("code", {}, "agentsig ui"), ", which uses your kubeconfig."),
  );
}
