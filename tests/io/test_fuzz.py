"""Damaged input may be read or refused, but nothing other than InputError may come out."""

import csv
import io
import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdrplug as fp
from fdrplug import read_experiment
from fdrplug.io.tables.columns import pvalue_column
from fdrplug.io.tables.table import read_chunks
from tests.support.count_files import COUNTS, PROTEINS, SHEET, star
from tests.support.damage import PIECES, damaged
from tests.support.saved_tables import DESEQ2, SAVED

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug._core.errors.CutTableWarning")

TABLES = [content.encode() if isinstance(content, str) else content for content in (*SAVED.values(), DESEQ2.format(""))]


@pytest.mark.parametrize("seed", range(4))
def test_damaged_tables(seed):
    rng = random.Random(seed)
    for _ in range(400):
        noise = b"".join(rng.choices([*PIECES, b"a", b"1.5", b"id"], k=rng.randrange(25)))
        content = noise if rng.random() < 0.3 else damaged(rng.choice(TABLES), rng)
        header, index = (rng.choice(["auto", "auto", True, False]) for _ in range(2))
        with suppress(fp.InputError):
            pvalue_column(fp.read_table(content, header=header, index=index), rng.choice([None, 1, 2]))
        with suppress(fp.InputError):
            list(read_chunks(content, header=header))


@pytest.mark.parametrize("seed", range(4))
def test_damaged_experiments(seed):
    rng = random.Random(seed)
    for _ in range(40):
        counts, sheet = COUNTS.encode(), SHEET.encode()
        for pair in ((damaged(counts, rng), sheet), (counts, damaged(sheet, rng))):
            with suppress(fp.InputError):
                read_experiment(pair[0], samples=pair[1], treatment="ko", control="wt", blocks=rng.choice([(), "3"]))
        for inputs in (damaged(PROTEINS, rng), {"A": damaged(star(3, 97), rng), "B": star(3, 97)}):
            with suppress(fp.InputError):
                read_experiment(inputs, treatment="A", control="B")


def test_damaged_parquet():
    pytest.importorskip("pyarrow")
    content, rng = fp.read_table(TABLES[0]).to_parquet(), random.Random(0)
    for _ in range(200):
        changed = bytearray(content)
        changed[rng.randrange(len(content))] = rng.randrange(256)
        with suppress(fp.InputError):
            fp.read_table(changed)


@given(st.lists(st.text("ab1,;\t\"' #", min_size=1).map("g{}x".format), min_size=1), st.sampled_from("\t,;"))
def test_whatever_the_csv_module_writes_comes_back(names, separator):
    rows = [["gene", "n", "p"], *([name, number, 0.5] for number, name in enumerate(names))]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    assert fp.read_table(text).index.tolist() == names
