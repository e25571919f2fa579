// The frame of a panel: a title, a caption, and either its body or the reason why it has none.

import { html, prose, refill, setText, show } from "../dom.js";

export function createPanel(name, title, body, tools = []) {
  const caption = html("p.caption");
  const content = html("div.body", body);
  const blank = html("p.blank");
  const header = html("header", html("h2", title), caption, tools);
  const element = html(`section.panel.${name}`, { "aria-label": title }, header, content, blank);

  /** Show `reason` in the body's place, or with null the body again. */
  function explain(reason) {
    show(content, !reason);
    show(blank, reason);
    refill(blank, reason ?? "", (text) => html("span", prose(text)));
  }

  explain("Waiting for the signal.");
  return { element, explain, caption: (text) => setText(caption, text) };
}
