"""Whether the page keeps up with a class, and whether its memory stays flat.

Runs `serve --config classroom` and simulated participants on loopback, with the room and one
participant's view open in headless Chromium. Needs Playwright.

    python benchmarks/dashboard.py [--participants 30] [--minutes 10]
"""

import argparse
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import harness
import numpy as np
import psutil
import rig

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.browser import NO_BROWSER, chromium, find_browser, renderer_memory, unwatched

# Notes how long each message took from the publisher to the page, and any that never came.
PROBE = """
const lastSeq = new Map();
window.probe = { lags: [], lost: 0 };
window.WebSocket = class extends WebSocket {
  constructor(address) {
    super(address);
    this.addEventListener("message", (event) => {
      const { kind, participant, seq, sent_at } = JSON.parse(event.data);
      const topic = `${kind}/${participant}`;
      probe.lost += Math.max(0, seq - (lastSeq.get(topic) ?? seq) - 1);
      probe.lags.push(Date.now() / 1000 - sent_at);
      lastSeq.set(topic, seq);
    });
  }
};
"""
TAKE = "() => { const taken = probe; probe = { lags: [], lost: 0 }; return taken; }"
HEADER = (
    "Minute", "View", "Messages a second", "Lost", "Lag, median", "Lag, 99%", "Page busy",
    "Heap", "Nodes", "Browser", "Server", "Server busy",
)  # fmt: skip


class Tab:
    """A view, open twice. A debugger keeps each reply that its page fetches, so the process's
    memory is taken from a `twin` that has none."""

    def __init__(self, stack, browser, name, url, ready):
        self.name = name
        self.twin = stack.enter_context(unwatched(url))
        self.page = browser.new_page(viewport={"width": 1366, "height": 660})
        self.page.add_init_script(PROBE)
        self.page.goto(url)
        self.page.wait_for_selector(ready, timeout=300_000)
        self._tools = self.page.context.new_cdp_session(self.page)
        self._tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        self._busy = 0.0

    def take(self):
        """What has arrived since the last call, and the page's size once garbage is collected."""
        probe = self.page.evaluate(TAKE)
        self._tools.send("HeapProfiler.collectGarbage")
        metrics = {
            it["name"]: it["value"] for it in self._tools.send("Performance.getMetrics")["metrics"]
        }
        busy, self._busy = metrics["TaskDuration"] - self._busy, metrics["TaskDuration"]
        return probe, busy, metrics


def megabytes(size):
    return f"{size / 1e6:.1f} MB"


def watch(tabs, server, minutes):
    from pylsl import local_clock

    for tab in tabs:
        tab.take()
    server.cpu_percent()
    began = time.monotonic()
    for minute in range(1, minutes + 1):
        time.sleep(max(0, began + 60 * minute - time.monotonic()))
        clock_offset, server_busy = time.time() - local_clock(), server.cpu_percent()
        for tab in tabs:
            probe, busy, metrics = tab.take()
            lags = 1000 * (np.array(probe["lags"]) - clock_offset)
            yield (
                minute,
                tab.name,
                round(len(lags) / 60),
                probe["lost"],
                *(f"{lag:.0f} ms" for lag in np.percentile(lags, [50, 99])),
                f"{busy / 60:.1%}",
                megabytes(metrics["JSHeapUsedSize"]),
                round(metrics["Nodes"]),
                megabytes(renderer_memory(tab.twin)),
                megabytes(server.memory_info().rss),
                f"{server_busy:.1f}%",
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--participants", type=int, default=30)
    parser.add_argument("--minutes", type=int, default=10)
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = stack.enter_context(rig.private_folder())
        if not find_browser():
            sys.exit(f"This benchmark {NO_BROWSER}.")
        limit = 60 * options.minutes + 600
        served = stack.enter_context(rig.serving(folder, limit, "--config", "classroom"))
        simulate = "simulate", "--participants", options.participants, "--duration", limit
        stack.enter_context(rig.command(folder, *simulate))
        url = served.url
        browser = stack.enter_context(chromium())
        tabs = [
            Tab(stack, browser, "room", url, f".tile >> nth={options.participants - 1}"),
            Tab(
                stack, browser, "participant", f"{url}#/participant/simulated-01", ".traces canvas"
            ),
        ]
        children = psutil.Process(served.process.pid).children(True)
        server = next(it for it in children if "neurotide.dashboard.child" in it.cmdline())
        harness.print_table(HEADER, watch(tabs, server, options.minutes))
        print(f"Chromium {browser.version}. {harness.hardware('aiohttp')}")


if __name__ == "__main__":
    main()
