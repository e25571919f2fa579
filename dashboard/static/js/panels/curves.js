// The spectrum, the mMSE curves and the DFA plot: the material behind the features.

import { colour, font, html, refill, setAttribute, setText } from "../dom.js";
import { clock, sentence } from "../words.js";
import { axis, createChart, ink, line, logAxis, logRange } from "./chart.js";
import { createPanel } from "./panel.js";

const LONGEST_HOP = 12; // seconds after which a measure that has not spoken is taken to be off
const BANDS = [
  ["δ", 1, 4],
  ["θ", 4, 8],
  ["α", 8, 13],
  ["β", 13, 30],
];

/** A panel for one measure. `plot(material, chart)` draws it, or returns false if it is empty. */
function measurePanel(measure, title, caption, plot, chips) {
  const chart = createChart(title);
  const panel = createPanel(measure, title, [chart.element, chips?.element]);
  let latest = null;
  let material = null;
  let since = null;
  const redraw = () => plot(material, chart);
  if (chips) chips.onchange = redraw;

  function whyBlank(time) {
    if (!latest)
      return time - since < LONGEST_HOP ? "Waiting for its next update." : "Not computed.";
    const needed = latest.reason?.match(/^warming up: needs (\d+) s/)?.[1];
    if (needed > time)
      return `Warming up. The first result comes in about ${clock(needed - time)}.`;
    const remedy = /clean/.test(latest.reason) ? " Check the electrodes, and sit still." : "";
    return sentence(latest.reason ?? "waiting for its next update") + remedy;
  }

  return {
    element: panel.element,
    close: chart.close,
    take(message) {
      if (message.kind === "features" && message.measure === measure && !message.model)
        latest = message;
    },
    draw({ measures, time }) {
      since = Math.min(since ?? time, time);
      material = measures[measure];
      panel.caption(latest ? `${caption}, last ${latest.window} s` : caption);
      if (!material) {
        return panel.explain(
          "Not computed. The settings’ `features` leave it out, or these electrodes do not allow it.",
        );
      }
      const filled = Object.keys(material.bands ?? material.curves ?? material).length > 0;
      panel.explain(filled ? null : whyBlank(time));
      if (filled) redraw();
    },
  };
}

/** One curve of many is picked by name, so that none has to be told by its colour. */
function createChips(label, preferred) {
  const chips = {
    element: html("div.chips", { role: "group", "aria-label": label }),
    onchange: null,
  };
  let chosen = preferred;
  function choose(name) {
    chosen = name;
    chips.onchange();
  }
  chips.offer = (names, wording = (name) => name) => {
    const shown = names.includes(chosen) ? chosen : names[0];
    refill(chips.element, names, () =>
      names.map((name) => html("button", { onclick: () => choose(name) })),
    );
    names.forEach((name, index) => {
      setText(chips.element.children[index], wording(name));
      setAttribute(chips.element.children[index], "aria-pressed", String(name === shown));
    });
    return shown;
  };
  return chips;
}

const dots = { show: true, size: 6, width: 0, fill: ink("accent") };
const positive = (values) => values.map((value) => (value > 0 ? value : null));

export function createSpectrum() {
  const options = () => ({
    scales: { x: { time: false }, y: { distr: 3, range: logRange(1.6) } },
    axes: [
      axis({ label: "Frequency (Hz)", size: 22, space: 36, grid: { show: false } }),
      logAxis([1], { label: "µV²/Hz", size: 40 }),
    ],
    series: [{}, line("accent")],
    padding: [18, 12, 0, 0],
    hooks: { drawClear: [shadeBands] },
  });
  return measurePanel(
    "power",
    "Spectrum",
    "Mean of the electrodes",
    ({ freqs, spectrum }, chart) => {
      const shown = (_, index) => freqs[index] >= 1 && freqs[index] <= 40;
      chart.draw([freqs.filter(shown), positive(spectrum.filter(shown))], options);
    },
  );
}

function shadeBands(plot) {
  const { ctx: pen, bbox } = plot;
  pen.save();
  Object.assign(pen, {
    font: font(12 * devicePixelRatio),
    textAlign: "center",
    textBaseline: "bottom",
  });
  BANDS.forEach(([letter, ...edges], index) => {
    const [left, right] = edges.map((hertz) => plot.valToPos(hertz, "x", true));
    pen.fillStyle = colour("wash");
    if (index % 2 === 0) pen.fillRect(left, bbox.top, right - left, bbox.height);
    pen.fillStyle = colour("muted");
    pen.fillText(letter, (left + right) / 2, bbox.top - 2 * devicePixelRatio);
  });
  pen.restore();
}

export function createMmse() {
  const chips = createChips("Electrode set", "DMN");
  function plot({ scales, curves }, chart) {
    const names = Object.keys(curves);
    const options = () => ({
      scales: { x: { time: false } },
      axes: [
        axis({ label: "Scale", size: 22, incrs: [1, 2, 5], space: 24, grid: { show: false } }),
        axis({ label: "Entropy", size: 40 }),
      ],
      series: [{}, ...names.map(() => line("rule", 1)), line("accent", 2, { points: dots })],
    });
    chart.draw(
      [scales, ...Object.values(curves), curves[chips.offer(names)]],
      options,
      names.length,
    );
  }
  return measurePanel("mmse", "Complexity", "mMSE", plot, chips);
}

export function createDfa() {
  const chips = createChips("Band and its exponent", "alpha");
  const options = () => ({
    scales: {
      x: { time: false, distr: 3, range: logRange(1.08) },
      y: { distr: 3, range: logRange(1.2) },
    },
    axes: [
      logAxis([1, 2, 3, 5], { label: "Window (s)", size: 22 }),
      logAxis([1, 2, 3, 5], { label: "Fluctuation", size: 40 }),
    ],
    series: [{}, line("muted", 1.5), line("accent", 0, { points: dots })],
  });
  function plot({ seconds, bands }, chart) {
    const wording = (name) => `${name.replace("_", "–")} ${bands[name].exponent.toFixed(2)}`;
    const { fit, fluctuation } = bands[chips.offer(Object.keys(bands), wording)];
    chart.draw([seconds, positive(fit), positive(fluctuation)], options);
  }
  return measurePanel("dfa", "Long-range correlation", "DFA and its fit", plot, chips);
}
