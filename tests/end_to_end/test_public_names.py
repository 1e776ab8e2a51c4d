"""What users' programs may rely on. Names are only ever added: run this module to record new ones."""

import inspect
import re
from functools import cache

import fdrplug as fp
from fdrplug.cli import _commands, _group
from tests.support.command_inputs import DATA
from tests.support.galaxy_xml import galaxy_names
from tests.support.paths import ROOT
from tests.support.released_runs import NAMES, outputs

SNAPSHOT = ROOT / "tests" / "end_to_end" / "public_names.txt"


def python_names(name, value):
    yield name
    if inspect.ismodule(value):
        members = value.__all__
    elif inspect.isclass(value):
        own = [kind for kind in value.__mro__ if kind.__module__.startswith("fdrplug.")]  # what it inherits counts
        public = dict.fromkeys(member for kind in own for member in vars(kind) if member[0] != "_")
        members = [] if issubclass(value, Exception) else public
    else:
        members = []
        for position, parameter in enumerate(inspect.signature(value).parameters.values() if callable(value) else ()):
            place = "" if parameter.kind == parameter.KEYWORD_ONLY else f"{position}: "
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({place}{parameter.name}{default})"
    for member in members:
        yield from python_names(f"{name}.{member}", getattr(value, member))


def flags():
    for name in _commands():
        for parameter in _group.get_command(None, name).params:
            choices = getattr(getattr(parameter.type, "spec", parameter.type), "choices", ())
            for flag in (flag for flag in parameter.opts + parameter.secondary_opts if flag.startswith("-")):
                yield from (f"fdrplug {name} {flag} {choice}".strip() for choice in ("", *choices))


def stored_names():
    for name in NAMES:
        table, summary = outputs(name)
        function = summary["function"]
        yield from (f"column of {function}: {column}" for column in table.partition("\n")[0].split("\t"))
        yield from (f"summary of {function}: {key}" for key in summary if key != "no_discoveries_reason")


def experiment_names():
    experiment = fp.read_experiment(DATA / "counts.tsv", treatment="treated2", control="untreated1")
    return [f"fp.read_experiment().{name}" for name in dir(experiment) if name[0] != "_"]


@cache
def current():
    return {*python_names("fp", fp), *flags(), *galaxy_names(), *stored_names(), *experiment_names()}


def recorded():
    return set(SNAPSHOT.read_text(encoding="utf-8").splitlines())


def test_no_public_name_is_lost_or_changed():
    assert sorted(recorded() - current()) == []


def test_new_public_names_are_recorded():
    assert sorted(current() - recorded()) == []


def test_the_build_and_the_package_have_one_version():
    assert re.search(r"\n  version: '(.*)'", (ROOT / "meson.build").read_text())[1] == fp.__version__


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(sorted(recorded() | current())) + "\n", encoding="utf-8")
