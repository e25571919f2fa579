// The head map of electrode quality, with the remedies beneath it.

import { html, prose, refill } from "../dom.js";
import { createHead } from "../head.js";
import { icon } from "../icons.js";
import { faults } from "../verdict.js";
import { list } from "../words.js";
import { createPanel } from "./panel.js";

export function createElectrodes(store) {
  const head = createHead({ labelled: true });
  const [unplaced, advice] = [html("p.unplaced"), html("ul.advice")];
  const panel = createPanel("electrodes", "Electrodes", [head.element, unplaced, advice]);

  function update({ quality }) {
    if (!quality) return;
    const channels = Object.entries(quality.channels);
    const good = channels.filter(([, state]) => state === "good").length;
    panel.explain(null);
    panel.caption(`${good} of ${channels.length} good`);
    head.update(quality.channels, store.positions);
    const homeless = channels.filter(
      ([name]) => store.positions.size && !store.positions.has(name),
    );
    refill(unplaced, homeless, () => [
      homeless.length > 0 &&
        html("span", prose("Not on the head map. Name them with `--channels`:")),
      homeless.map(([name, state]) =>
        html(`span.electrode.${state === "good" ? "good" : "bad"}`, name),
      ),
    ]);
    refill(advice, faults(quality), (found) =>
      found.map(({ names, words, advice: remedy }) => {
        const which = names.length > 3 && names.length < channels.length ? ` (${list(names)})` : "";
        return html(
          "li",
          icon("attention"),
          html("span", html("strong", `${words}${which}. `), remedy),
        );
      }),
    );
  }

  return { element: panel.element, update };
}
