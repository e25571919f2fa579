// One participant in the room.

import { html, refill, setAttribute, setText, show } from "./dom.js";
import { createHead } from "./head.js";
import { icon } from "./icons.js";
import { createReading, describe } from "./reading.js";
import { addressOf } from "./routes.js";
import { createTrend } from "./trend.js";
import { activity, verdict } from "./verdict.js";
import { sentence } from "./words.js";

export const stateLabel = ([tone, title]) => [icon(tone), html("span", title)];

export function createTile(name, store) {
  const state = html("span.state");
  const simulated = html("span.tag", "Simulated");
  const [reading, trend, head] = [createReading(), createTrend(), createHead({ labelled: false })];
  const progress = html("progress", { "aria-label": "Warm-up" });
  const [note, doing] = [html("span.note"), html("span.doing")];
  const scale = html("div.scale", { "aria-hidden": "true" });
  const element = html(
    "a.tile",
    { href: addressOf("participant", name) },
    html("header", html("h2", { title: name }, name), simulated, state),
    reading.element,
    html("div.chart", trend.element, progress, scale),
    head.element,
    html("footer", note, doing, html("span.more", "Details")),
  );

  /** `roomy` tiles have space for a head. In a `mixed` room, each says whether it is simulated. */
  function update(person, { roomy, mixed }) {
    const { status } = person;
    const { tone, title, text, needsHelp } = verdict(person);
    const estimate = person.estimate(store.model);
    const warming = status.state === "warming_up" && !estimate?.valid;
    const unexplained = tone === "good" && estimate && !estimate.valid && estimate.reason;
    setAttribute(element, "data-tone", tone);
    setAttribute(element, "data-help", needsHelp);
    refill(state, [tone, title], stateLabel);
    show(simulated, mixed && status.simulated);
    reading.update(describe(person.current && !warming ? estimate : null));
    show(progress, warming);
    setAttribute(progress, "value", status.warm_up);
    const label = store.models.get(store.model);
    const drawn = trend.update(person.trends.get(store.model) ?? [], status.time, Boolean(label));
    const meaning = label ? `Probability of ${label}` : store.model;
    refill(scale, drawn ? ["2 min ago", meaning, "now"] : [], (all) =>
      all.map((it) => html("span", it)),
    );
    if (roomy) head.update(person.quality?.channels, store.positions);
    setText(note, unexplained ? sentence(estimate.reason) : text);
    setAttribute(note, "title", note.textContent);
    setText(doing, person.current && (roomy || !needsHelp) ? activity(status) : "");
  }

  return { element, update };
}
