// The line at the top for what concerns the whole page.

import { html, prose, refill, show } from "./dom.js";
import { icon } from "./icons.js";

const MAX_PROBLEMS = 3;

export function updateBanner(element, store, link) {
  const words = trouble(store, link);
  show(element, words);
  refill(
    element,
    words,
    () => words && [icon("attention"), html("strong", words[0]), html("span", prose(words[1]))],
  );
}

function trouble(store, link) {
  if (link.state === "denied") {
    return ["The token has changed.", "Open the full address that Neurotide printed at its start."];
  }
  if (link.state === "lost") {
    return [
      "Disconnected.",
      "Start Neurotide again, or check the network. This page reconnects by itself.",
    ];
  }
  if (store.health === false) {
    const remedy =
      "Start `neurotide serve` there, or check the dashboard’s `--connect` and `--keys`.";
    return [`No answer from ${store.service}.`, remedy];
  }
  const warnings = store.everyone.map((one) => one.current && one.status.warning).filter(Boolean);
  const problems = [...new Set([...warnings, ...(store.health?.problems ?? [])])];
  if (!problems.length) return null;
  const behind = Object.values(store.health?.participants ?? {}).some((row) => row.backlog > 5);
  const remedy = behind ? " Close other programs, or serve fewer participants here." : "";
  return ["The service has a problem.", problems.slice(0, MAX_PROBLEMS).join(" ") + remedy];
}
