/** The list of namespaces to choose from. */

import { fill, h } from "../dom.js";
import { errorSentence } from "../format.js";
import { link } from "../routes.js";
import { showDialog } from "./dialog.js";
import { connect } from "./session.js";

const INCOMPLETE = "You may have access to others. Type the name of one into the field above.";

/** @param {string} current */
export async function showNamespaces(current) {
  const list = h("nav", "namespaces");
  const note = h("p", { class: "muted", role: "status" }, "Loading…");
  showDialog({ title: "Namespaces", body: [list, note] });
  list.addEventListener("click", (event) => {
    if (event.target instanceof HTMLAnchorElement) list.closest("dialog")?.close();
  });
  try {
    const { namespaces, complete } = await connect().namespaces();
    const links = namespaces.map((name) =>
      h("a", { href: link(name), "aria-current": name === current && "page" }, name),
    );
    fill(list, ...links);
    fill(
      note,
      complete ? links.length === 0 && "No namespace has an entity that you may list." : INCOMPLETE,
    );
  } catch (error) {
    fill(note, errorSentence(error));
  }
}
