/** The kept end of the log of each agent that has ended, for a post-mortem. */

import { fill, h } from "../dom.js";
import { errorSentence, formatTime } from "../format.js";
import { showDialog } from "../shell/dialog.js";

/** @import { ViewContext } from "../context.js" */
/** @import { KeptLog } from "../sdk/index.js" */

/**
 * @param {ViewContext} context
 * @param {string} name
 */
export async function showLogs({ client, namespace }, name) {
  const list = h("div", { class: "logs", tabindex: 0 }, h("p", "footnote", "Loading…"));
  const live = h("code", {}, `agentsig -n ${namespace} logs ${name}`);
  showDialog({
    title: `Logs of ${name}`,
    body: [list, h("p", "muted", "For the live log, run ", live)],
  });
  try {
    const logs = await client.logs(name, { namespace });
    const none = h(
      "p",
      "footnote",
      "No log is kept yet. The last lines are kept when an agent exits.",
    );
    fill(list, ...(logs.length ? logs.flatMap(describe) : [none]));
    list.scrollTop = list.scrollHeight;
  } catch (error) {
    fill(list, h("p", "footnote", errorSentence(error)));
  }
}

/** @param {KeptLog} log */
function describe({ container, ended_at: ended, text, truncated }) {
  const title = `The container ${container} ended at ${formatTime(Date.parse(ended))}`;
  return [h("h3", {}, title), h("pre", {}, truncated && "[earlier lines are not kept]\n", text)];
}
