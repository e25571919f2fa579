// What stands in a view's place while there is no one to show.

import { html, prose, refill } from "./dom.js";
import { icon } from "./icons.js";

export function fillEmpty(element, store, name = null) {
  refill(element, explain(store, name), ([title, ...lines]) => [
    icon("waiting"),
    html("h2", title),
    lines.map((line) => html("p", prose(line))),
    name !== null && html("a.button", { href: "#/" }, "Go to the room"),
  ]);
}

function explain(store, name) {
  if (!store.loaded) return ["Connecting"];
  if (name !== null)
    return [`${name} is not here`, "This page fills in when their stream appears."];
  if (store.health === false) {
    return ["No service yet", "Start it with `neurotide serve`. This page will find it by itself."];
  }
  return [
    "Waiting for a headset",
    "Switch it on and start its LSL stream. A tile will appear here.",
    "If none does, `neurotide streams` lists what this computer can see.",
    "To try it without a headset, run `neurotide simulate`.",
  ];
}
