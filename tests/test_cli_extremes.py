"""Whatever a command is given, it writes a result, or says in one line why not and touches nothing."""

import random
import re

import pytest

from tests.command_inputs import TEXT_RUNS, arguments, sound_input
from tests.helpers import run_command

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
