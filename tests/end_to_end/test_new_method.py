"""One module and one row in the table of analyses reach Python, the shell, a form and Galaxy's options."""

import io
import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from fdrplug.analyses.catalog import ANALYSES, Analysis
from tests.support.helpers import read_reference, run_command
from tests.support.paths import ROOT
from tests.support.toy import toy

VALUES = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 8)), [f"g{row}" for row in range(30)], [*"abcdefgh"])
VALUES.iloc[:5, :4] += 9
EXPECTED = toy(VALUES.iloc[:, :4], VALUES.iloc[:, 4:], caution=2).qvalues


@pytest.fixture(autouse=True)
def row(monkeypatch):
    entry = Analysis("tests.support.toy", "Differences by Welch's t.", "groups", question="Which differ?", data="Toys")
    monkeypatch.setitem(ANALYSES, "toy", entry)
    yield
    vars(fp).pop("toy", None)


def test_python_takes_an_experiment():
    assert_allclose(
        fp.toy(fp.read_experiment(VALUES, treatment="a,b,c,d", control="e,f,g,h"), caution=2).qvalues, EXPECTED
    )


def test_the_shell_has_the_command_and_its_flag(tmp_path):
    VALUES.to_csv(tmp_path / "v.csv")
    done = run_command("toy", tmp_path / "v.csv", "--treatment", "a,b,c,d", "--control", "e,f,g,h", "--caution", 2)
    assert_allclose(read_reference(io.StringIO(done.stdout))["qvalue"], EXPECTED)
    assert "Differences by Welch's t." in run_command("--help").stdout
    assert "Error: --caution must be" in run_command("toy", "--caution", 0).stderr


def test_the_start_page_leads_to_its_form():
    form = fp.widgets.app().choose("toy").fill(counts=VALUES, treatment_samples=[*"abcd"], control_samples=[*"efgh"])
    assert_allclose(form.fill(caution=2).run().result.qvalues, EXPECTED)
    assert form.fill(caution=0).run().error.startswith("“Caution” must be")


def test_galaxy_gets_its_options():
    xml = runpy.run_path(str(ROOT / "galaxy-tools" / "generate_options.py"))["options_xml"]()
    assert '<xml name="toy_options">' in xml and 'argument="--caution" type="integer"' in xml
