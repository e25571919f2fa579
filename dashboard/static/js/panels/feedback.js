// The feedback protocol's first condition against its threshold. Absent without a protocol.

import { html, setText, show } from "../dom.js";
import { createReading } from "../reading.js";
import { pushWithin } from "../store.js";
import { capital, clock, sentence } from "../words.js";
import { axis, createChart, ink, line } from "./chart.js";
import { createPanel } from "./panel.js";

const SECONDS = 30;
const MAX_POINTS = 64 * SECONDS;

export function createFeedback() {
  const chart = createChart("The feedback's value and threshold");
  const [reading, why] = [createReading(), html("p.why")];
  const panel = createPanel(
    "feedback",
    "Feedback",
    html("div.beside", html("div", reading.element, why), chart.element),
  );
  const points = [];
  let latest = null;
  show(panel.element, false);

  const options = () => ({
    scales: {
      x: { time: false, range: () => [latest.time - SECONDS, latest.time] },
      reward: { range: [0, 1] },
    },
    axes: [
      axis({
        size: 24,
        incrs: [5, 10],
        values: (_, all) => all.map((at) => (at < 0 ? "" : clock(at))),
        grid: { show: false },
      }),
      axis({ size: 44, label: latest.conditions[0]?.name ?? "" }),
    ],
    series: [
      {},
      line("accent", 0, { scale: "reward", fill: ink("accent-wash") }),
      line("accent", 1.5),
      line("text", 1.5, { dash: [5, 4] }),
    ],
  });

  function take(message) {
    if (message.kind !== "feedback") return;
    if (message.time < latest?.time) points.length = 0;
    latest = message;
    pushWithin(
      points,
      [message.time, message.reward ? 1 : null, message.value, message.threshold],
      MAX_POINTS,
    );
  }

  function update({ status }) {
    if (!latest) return;
    show(panel.element, true);
    // Set beside the traces, the values would tell the operator which arm this is.
    if (status.delay?.added === null) return panel.explain("Hidden, because the study is blinded.");
    panel.explain(null);
    panel.caption(`${capital(latest.protocol)}. Dashed: the threshold. Shaded: reward.`);
    reading.update([clock(latest.earned), "of reward so far"]);
    setText(why, latest.reason ? sentence(latest.reason) : "");
    const recent = points.filter(([time]) => time >= latest.time - SECONDS);
    chart.draw(
      [0, 1, 2, 3].map((column) => recent.map((point) => point[column])),
      options,
    );
  }

  return { element: panel.element, take, update, close: chart.close };
}
