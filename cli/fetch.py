"""`neurotide fetch`: download a public data set."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    name: Annotated[str, typer.Argument(metavar="eegmat", help="The data set.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: eegmat, in NEUROTIDE_DATA or else here."),
    ] = None,
    url: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A mirror to use in place of PhysioNet.")
    ] = None,
) -> None:
    """Download the recordings behind the shipped models (about 180 MB), with checksums."""
    import os
    from dataclasses import replace

    from ..errors import InputError, suggest
    from ..offline import fetch

    if name.lower() != "eegmat":
        raise InputError(f'There is no data set "{name}". {suggest(name, ["eegmat"])}')
    source = fetch.EEGMAT if url is None else replace(fetch.EEGMAT, url=url)
    table = fetch.fetch_eegmat(out or Path(os.environ.get("NEUROTIDE_DATA", ""), "eegmat"), source)
    print(f"Every file matches its checksum. The cohort is {table}")
    print(f"If you use it, credit: {source.credit}")
