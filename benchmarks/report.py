"""The size of the report, and the time that a browser takes to open it."""

from __future__ import annotations

import shutil
import statistics
import tempfile
import time
from pathlib import Path

import click

from bisbm_gt import fit, fit_nested, write_report

from .markdown import fixed, pair, print_table
from .networks import Networks, network_options

OPENINGS = 3


@click.command()
@network_options(max_edges=10**6)
@click.option("--nested", is_flag=True, help="Fit hierarchies.")
def report(networks: Networks, nested: bool) -> None:
    """The summary and the report of a default fit. Needs Playwright, and chromium on PATH."""
    chromium = shutil.which("chromium")
    if chromium is None:
        raise click.ClickException("Install Chromium, so that `chromium` is on PATH.")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, network in networks.items():
            path = Path(folder, "report.html")
            before = time.perf_counter()
            result = (fit_nested if nested else fit)(network, seed=0, likelihood="counts")
            start = time.perf_counter()
            summary = result.summary()
            summarised = time.perf_counter()
            write_report(result, path)
            rows.append(
                {
                    "network": name,
                    "blocks": pair(result.n_blocks),
                    "fit, s": fixed(start - before, 1),
                    "summary, lines": len(summary.splitlines()),
                    "summary, s": fixed(summarised - start, 2),
                    "report, s": fixed(time.perf_counter() - summarised, 1),
                    "MB": fixed(path.stat().st_size / 1e6, 1),
                    "opens in, s": fixed(_opening_time(path, chromium), 2),
                }
            )
    click.echo(f"Opening: the median of {OPENINGS}, in headless Chromium, until the matrix shows.")
    print_table(rows)


def _opening_time(path: Path, chromium: str) -> float:
    from playwright.sync_api import sync_playwright

    seconds = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        for _ in range(OPENINGS):
            page = browser.new_page()
            start = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("#extent:has-text('nodes')")
            seconds.append(time.perf_counter() - start)
            page.close()
    return statistics.median(seconds)
