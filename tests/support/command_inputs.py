"""A small, sound run of every command on each kind of file that it reads. The files are the Galaxy tools' test data."""

from tests.support.paths import ROOT

DATA = ROOT / "galaxy-tools" / "fdrplug" / "test-data"

_GROUPS = "--treatment treated2,treated3,treated4 --control untreated1,untreated2,untreated3"
_SHEET = "--samples {} --condition condition --treatment treated --control untreated"
_MAPS = "--treatment treated2.contacts --control untreated1.contacts --control untreated2.contacts"

TEXT_RUNS = {
    "clipper": ("counts.tsv", f"clipper {{}} {_GROUPS}"),
    "sheet": ("samples.csv", f"clipper counts.tsv {_SHEET}"),
    "iteb": ("counts.tsv", f"iteb {{}} {_GROUPS}"),
    "check": ("counts.tsv", f"check {{}} {_GROUPS} --n-draws 2 --r-draws 0"),
    "addon": ("edger.tsv", "addon {}"),
    "adjust": ("edger.tsv", "adjust {}"),
    "zscore": ("edger.tsv", "adjust {} --zscore logFC"),
    "adafdr": ("edger.tsv", "adafdr {} --covariate logCPM"),
    "ihw": ("edger.tsv", "ihw {} --covariate logCPM"),
    "discrete": ("sites.tsv", "discrete {} --treatment m1 --treatment-total n1 --control m0 --control-total n0"),
    "methylation": ("tumour.cov", "discrete --treatment {} --control normal.cov"),
    "tdc": ("search.pin", "tdc {}"),
    "peaks": ("candidates.bed", "peaks {} --treatment chip.bedgraph --control chip.bedgraph"),
    "track": ("chip.bedgraph", "peaks candidates.bed --treatment {} --control chip.bedgraph"),
    "hic": ("treated1.contacts", f"hic --treatment {{}} {_MAPS}"),
}
BINARY_RUNS = {
    "r-result": ("deseq2.rds", "addon {}"),
    "r-counts": ("counts.rds", "clipper {} --treatment treated --control untreated"),
    "bigwig": ("input.bigwig", "peaks candidates.bed --treatment chip.bedgraph --control {}"),
    "h5ad": (
        "cells.h5ad",
        "clipper {} --condition condition --treatment treated --control control --sample-key sample",
    ),
}
RUNS = TEXT_RUNS | BINARY_RUNS


def sound_input(run):
    return (DATA / RUNS[run][0]).read_bytes()


def arguments(run, path):
    """Return a run's command line, with `path` in place of its sound input."""
    return [path if word == "{}" else DATA / word if (DATA / word).is_file() else word for word in RUNS[run][1].split()]
