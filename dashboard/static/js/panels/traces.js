// The live traces. Five seconds are fetched each second and drawn once, on a strip that slides
// through a window of four.

import { colour, freshCanvas, html, refill } from "../dom.js";
import { createPanel } from "./panel.js";

const FETCHED = 5;
const SHOWN = 4;
const PAGE = 32; // electrodes at a time
const GAINS = [20, 50, 100, 200, 500]; // µV from one trace to the next

export function createTraces() {
  const [canvas, names] = [
    html("canvas", { role: "img", "aria-label": "The latest EEG" }),
    html("div.names"),
  ];
  const gain = html(
    "select",
    { "aria-label": "Scale", onchange: paint },
    GAINS.map((value) => html("option", { value, selected: value === 50 }, `${value} µV apart`)),
  );
  const page = html("select", { "aria-label": "Electrodes shown", onchange: paint, hidden: true });
  const panel = createPanel("traces", "Traces", [names, html("div.window", canvas)], [page, gain]);
  const still = matchMedia("(prefers-reduced-motion: reduce)");
  let detail, states, sliding;
  canvas.style.width = `${(100 * FETCHED) / SHOWN}%`;

  function draw(latest, person) {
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
    panel.caption(`Filtered and cleaned, ${SHOWN} s`);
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
    const rows = detail.ch_names
      .slice(first, first + PAGE)
      .map((name) => [name, (states[name] ?? "good") !== "good"]);
    refill(names, rows, () =>
      rows.map(([name, bad]) => html(bad ? "span.bad" : "span", bad ? `! ${name}` : name)),
    );
    const { pen, width, height } = freshCanvas(canvas);
    const [across, apart] = [width / (FETCHED * detail.sfreq), height / rows.length];
    const perMicrovolt = apart / gain.value;
    rows.forEach(([, bad], row) => {
      const trace = detail.traces[first + row];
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
