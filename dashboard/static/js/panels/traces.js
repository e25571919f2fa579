// The live traces. Five seconds are fetched each second and drawn once, on a strip that slides
// through a window of four.

import { colour, freshCanvas, html, refill } from "../dom.js";
import { createPanel } from "./panel.js";

const FETCHED = 5;
const SHOWN = 4;
const PAGE = 32; // electrodes at a time
const GAINS = [20, 50, 100, 200, 500]; // µV from one trace to the next

export function createTraces(store) {
  const [canvas, names] = [
    html("canvas", { role: "img", "aria-label": "The latest EEG" }),
    html("div.names"),
  ];
  const gain = html(
    "select",
    { "aria-label": "Scale", onchange: paint },
    GAINS.map((value) => html("option", { value }, `${value} µV apart`)),
  );
  const page = html("select", { "aria-label": "Electrodes shown", onchange: paint, hidden: true });
  const panel = createPanel("traces", "Traces", [names, html("div.window", canvas)], [page, gain]);
  const still = matchMedia("(prefers-reduced-motion: reduce)");
  let detail, states, sliding, scaled;
  gain.value = 100;
  canvas.style.width = `${(100 * FETCHED) / SHOWN}%`;

  function draw(latest, person) {
    if (!scaled && latest.time >= FETCHED)
      [gain.value, scaled] = [fittingGain(latest.traces), true];
    const moved = latest.time !== detail?.time;
    [detail, states] = [latest, person.quality?.channels ?? {}];
    const total = detail.ch_names.length;
    page.hidden = total <= PAGE;
    refill(page, total, () =>
      Array.from({ length: Math.ceil(total / PAGE) }, (_, index) =>
        html(
          "option",
          { value: index * PAGE },
          `${index * PAGE + 1}–${Math.min(total, (index + 1) * PAGE)} of ${total}`,
        ),
      ),
    );
    panel.explain(null);
    const anyBad = Object.values(states).some((state) => state !== "good");
    panel.caption(
      `${SHOWN} s, cleaned${anyBad ? ". ! is a bad electrode, rebuilt if possible" : ""}`,
    );
    paint();
    if (!moved) return;
    sliding?.cancel();
    const transform = ["translateX(0)", `translateX(${100 * (SHOWN / FETCHED - 1)}%)`];
    const duration = still.matches ? 0 : 1000 * (FETCHED - SHOWN);
    sliding = canvas.animate({ transform }, { duration, fill: "forwards" });
  }

  function paint() {
    if (!detail) return;
    const first = Number(page.value);
    const picks = frontToBack(detail.ch_names, store.positions).slice(first, first + PAGE);
    const rows = picks
      .map((pick) => detail.ch_names[pick])
      .map((name) => [name, (states[name] ?? "good") !== "good"]);
    refill(names, rows, () =>
      rows.map(([name, bad]) => html(bad ? "span.bad" : "span", bad ? `! ${name}` : name)),
    );
    const { pen, width, height } = freshCanvas(canvas);
    const [across, apart] = [width / (FETCHED * detail.sfreq), height / rows.length];
    const perMicrovolt = apart / gain.value;
    rows.forEach(([, bad], row) => {
      const trace = detail.traces[picks[row]];
      const [left, middle] = [width - trace.length * across, (row + 0.5) * apart];
      pen.strokeStyle = colour(bad ? "alert" : "trace");
      pen.beginPath();
      trace.forEach((value, index) =>
        pen.lineTo(left + index * across, middle - value * perMicrovolt),
      );
      pen.stroke();
    });
  }

  return { element: panel.element, draw };
}

/** The electrodes' indices; those without a position come last. */
function frontToBack(names, positions) {
  const depth = (index) => -(positions.get(names[index])?.[1] ?? -2);
  return [...names.keys()].sort((a, b) => depth(a) - depth(b));
}

/** The scale at which a typical trace stays in its own lane. */
function fittingGain(traces) {
  const sizes = traces
    .flat()
    .map(Math.abs)
    .sort((a, b) => a - b);
  const median = sizes[sizes.length >> 1];
  return GAINS.find((apart) => apart >= 8 * median) ?? GAINS.at(-1);
}
