"""``fdrplug r``, which only the R package runs, so the help does not list it."""

from pathlib import Path

import click

from fdrplug._core.errors import MissingExtraError
from fdrplug.analyses.r_calls import answer


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Answer the call that the R package has saved in FOLDER."""
    try:
        answer(folder)
    except MissingExtraError as error:  # without the reader of R's files, no answer can be written either
        raise click.UsageError(str(error)) from None
