"""`neurotide report`: a recorded run as one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError


def run(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A folder from `serve --record`.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Where to write it (default: RUN/report.html)."),
    ] = None,
) -> None:
    """Write a run's timeline, signal quality, results, delays and CRED-nf items as one page."""
    from ..offline.output import check_writable
    from ..offline.run_report import build_report
    from ..stream.recording import open_run

    recorded = open_run(folder)
    out = out or folder / "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f'"{out}" is not the name of a web page. End --out in .html.')
    check_writable(out)
    build_report(recorded).save(out)
    print(f"Wrote {out}.")
