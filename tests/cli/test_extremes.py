"""Whatever a command is given, it writes a result, or says in one line why not and touches nothing."""

import io
import random
import re

import pytest

from tests.support.command_inputs import BINARY_RUNS, TEXT_RUNS, arguments, sound_input
from tests.support.damage import damaged
from tests.support.helpers import run_command

NUMBER = re.compile(rb"(?<=[\t,])-?[\d.]+(e-?\d+)?(?=[\t,\n])")
CONTENTS = {
    "sound": lambda text: text,
    "empty": lambda text: b"",
    "first line": lambda text: text.splitlines(keepends=True)[0],
    "two lines": lambda text: b"".join(text.splitlines(keepends=True)[:2]),
    "all missing": lambda text: NUMBER.sub(b"NaN", text),
    "all zero": lambda text: NUMBER.sub(b"0", text),
    "all infinite": lambda text: NUMBER.sub(b"Inf", text),
    "some infinite": lambda text: sprinkled(text, b"Inf", b"-Inf"),
    "some huge": lambda text: sprinkled(text, b"3999999999"),
    "some vast": lambda text: sprinkled(text, b"1e300", b"9" * 25),
    "binary": lambda text: random.Random(0).randbytes(5000),
}


def sprinkled(text, *values):
    rng = random.Random(0)
    return NUMBER.sub(lambda number: rng.choice(values) if rng.random() < 0.01 else number[0], text)


def assert_refused(done):
    assert (done.status, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize("run", TEXT_RUNS)
def test_an_extreme_file_gives_a_result_or_one_line(run, content, tmp_path):
    (tmp_path / "input").write_bytes(CONTENTS[content](sound_input(run)))
    done = run_command(*arguments(run, tmp_path / "input"), "-o", tmp_path / "out", "--summary", tmp_path / "summary")
    if content in ("empty", "binary") or (content != "sound" and done.status):
        assert_refused(done)
    else:
        assert done.status == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir()} == ({"input"} if done.status else {"input", "out", "summary"})


@pytest.mark.parametrize("run", TEXT_RUNS)
def test_a_folder_is_refused(run, tmp_path):
    assert_refused(run_command(*arguments(run, tmp_path)))


@pytest.mark.parametrize("flag", ["-o", "--report"])
@pytest.mark.parametrize("run", TEXT_RUNS)
def test_an_input_is_never_overwritten(run, flag, tmp_path):
    (tmp_path / "input").write_bytes(sound_input(run))
    done = run_command(*arguments(run, tmp_path / "input"), flag, tmp_path / "input")
    assert_refused(done)
    assert "also an input" in done.stderr
    assert (tmp_path / "input").read_bytes() == sound_input(run)


@pytest.mark.parametrize("run", [run for run in TEXT_RUNS if run != "check"])
def test_a_damaged_file_gives_a_result_or_one_line(run, tmp_path):
    rng, content = random.Random(run), sound_input(run)
    for end in (60, 300, len(content)) * 5:  # the first lines decide the layout
        (tmp_path / "input").write_bytes(damaged(content[:end], rng) + content[end:])
        if (done := run_command(*arguments(run, tmp_path / "input"))).status:
            assert_refused(done)


@pytest.mark.parametrize("run", BINARY_RUNS)
def test_a_binary_file_that_is_cut_short_is_refused(run, tmp_path):
    pytest.importorskip({"bigwig": "pyBigWig", "h5ad": "anndata"}.get(run, "rdata"))
    content = sound_input(run)
    for size in (len(content), len(content) // 2, 20):
        (tmp_path / "input").write_bytes(content[:size])
        done = run_command(*arguments(run, tmp_path / "input"))
        if size < len(content):
            assert_refused(done)
        else:
            assert done.status == 0, done.stderr


def test_damage_inside_the_matrix_of_an_h5ad_file_is_bad_input(tmp_path):
    content = bytearray(sound_input("h5ad"))
    with pytest.importorskip("h5py").File(io.BytesIO(content)) as file:
        content[file["X/data"].id.get_chunk_info(0).byte_offset + 20] ^= 255
    (tmp_path / "input").write_bytes(content)
    done = run_command(*arguments("h5ad", tmp_path / "input"))
    assert_refused(done)
    assert "is damaged" in done.stderr
