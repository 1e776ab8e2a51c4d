"""``fdrplug demo``."""

import shlex
from pathlib import Path

import click

from fdrplug import simulate
from fdrplug._core.errors import InputError
from fdrplug.cli.commands import compare
from fdrplug.io.output.write import write_table
from fdrplug.io.tables.table import read_table

_MARK = "simulated_counts.tsv"


@click.command()
@click.option("--folder", default="demo", show_default=True, type=click.Path(file_okay=False), help="Where to write.")
def command(folder: str) -> None:
    """Simulate an RNA-seq experiment, run 'fdrplug compare' on it, and compare the list with the truth."""
    home = Path(folder)
    if home.is_dir() and any(home.iterdir()) and not (home / _MARK).exists():
        raise InputError(
            f"The folder {folder!r} holds other files. Choose a new one with --folder.", code="folder-in-use"
        )
    home.mkdir(parents=True, exist_ok=True)
    counts, sheet, genes, report = (home / name for name in (_MARK, "samples.tsv", "genes.tsv", "report.html"))
    data = simulate.counts(n_batches=2)
    write_table(data.counts, counts)
    write_table(data.samples, sheet)
    design = ["--design", "~ batch + condition", "--contrast", "condition", "treated", "control"]
    arguments = [str(counts), "--samples", str(sheet), *design, "-o", str(genes), "--report", str(report)]
    click.echo(f"Simulated {len(data.counts):,} genes in {len(data.samples)} samples. Running:\n")
    click.echo(f"  {shlex.join(['fdrplug', 'compare', *arguments])}\n")
    compare.command.main(arguments, standalone_mode=False, obj=["compare", *arguments])

    table = read_table(genes)
    found = table["discovery"].to_numpy()
    click.echo(f"\n{table.nlargest(5, 'score')[['log2_fold_change', 'qvalue']].to_string(float_format='%.3g')}\n")
    click.echo(
        f"The truth is known here: {(found & ~data.truth).sum():,} of the {found.sum():,} discoveries are false, and "
        f"{data.truth.sum():,} genes really changed.\nThe table is {genes}; the report is {report}."
    )
