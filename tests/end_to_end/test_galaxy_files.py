"""What can be known of the Galaxy tools and the conda recipe without running them."""

import re
import runpy
import tomllib

import pytest
import yaml

import fdrplug as fp
from fdrplug.cli import _commands, _group
from tests.support.command_inputs import DATA
from tests.support.galaxy_xml import FOLDER, galaxy_names, tools
from tests.support.helpers import run_command

TOOLS = tools()


def test_the_generated_options_are_current():
    generator = runpy.run_path(str(FOLDER / "generate_options.py"))
    assert generator["OPTIONS_XML"].read_text(encoding="utf-8") == generator["options_xml"](), "Run 'make galaxy-xml'."
    assert generator["LABELS_JSON"].read_text(encoding="utf-8") == generator["labels_json"](), "Run 'make galaxy-xml'."


def test_a_message_names_the_field_and_not_the_flag(monkeypatch):
    monkeypatch.setenv("FDRPLUG_FIELD_LABELS", str(FOLDER / "fdrplug" / "labels.json"))
    done = run_command("clipper", DATA / "counts.tsv", "--treatment", "treated", "--control", "untreated")
    assert "give the sample sheet with “Sample sheet”" in done.stderr


def test_every_analysis_has_a_tool():
    assert set(TOOLS) == {f"fdrplug_{name}" for name in [*_commands().keys() - {"app", "demo", "report"}, "anndata"]}


@pytest.mark.parametrize("tool_id", TOOLS)
def test_a_tool_passes_only_flags_that_its_command_has(tool_id):
    name = "compare clipper iteb discrete" if tool_id == "fdrplug_anndata" else tool_id.removeprefix("fdrplug_")
    parameters = [parameter for command in name.split() for parameter in _group.get_command(None, command).params]
    tool = TOOLS[tool_id]
    used = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", tool.findtext("command")))
    used |= {f"--{option.get('value')}".replace("_", "-") for option in tool.find("inputs/param[@name='extras']")}
    used |= {parameter.get("argument") for parameter in tool.iterfind("inputs//param[@argument]")}
    assert "--alpha" in used and used <= {flag for parameter in parameters for flag in parameter.opts}


@pytest.mark.parametrize("tool_id", TOOLS)
def test_typed_text_reaches_the_shell_only_through_quoted(tool_id):
    tool = TOOLS[tool_id]
    lines = [line for line in tool.findtext("command").splitlines() if not line.strip().startswith("#")]
    unquoted = re.sub(r"\$(quoted|columns|picked|each_of)\(([^()]|\([^()]*\))*\)", "", "\n".join(lines))
    texts = [each.get("name") or each.get("argument")[2:] for each in tool.iterfind("inputs//param[@type='text']")]
    for name in [*texts, "element_identifier"]:
        assert not re.search(rf"\$[\w.]*\b{name.replace('-', '_')}\b", unquoted)


@pytest.mark.parametrize("tool_id", TOOLS)
def test_a_column_can_be_typed_where_galaxy_lists_none(tool_id):
    inputs = TOOLS[tool_id].find("inputs")
    selectors = inputs.findall(".//param[@type='data_column']")
    typed = inputs.findall(".//section[@name='typed']/param")
    assert sorted(each.get("argument") for each in selectors) == sorted(each.get("argument") for each in typed)
    assert all(each.get("optional") == "true" for each in selectors)


@pytest.mark.parametrize("path", sorted((FOLDER / "workflows").glob("*.gxwf.yml")), ids=lambda path: path.name)
def test_a_workflow_gives_the_discoveries_and_names_every_output(path):
    workflow = yaml.safe_load(path.read_text())
    sources = [output["outputSource"].split("/") for output in workflow["outputs"].values()]
    assert "discoveries" in [name for _, name in sources]
    assert len({workflow["steps"][step]["out"][name]["rename"] for step, name in sources}) == len(sources)


def test_the_names_that_workflows_use_are_listed():
    names = set(galaxy_names())
    assert {
        "galaxy fdrplug_clipper experiment|block",
        "galaxy fdrplug_clipper advanced|n_permutations",
        "galaxy fdrplug_adjust statistic|method storey",
        "galaxy fdrplug_addon output goseq",
    } <= names
    assert not [name for name in names if "@" in name]


def test_the_recipe_has_the_version_and_the_dependencies_of_the_package():
    recipe = (FOLDER.parent / "conda-recipe" / "recipe.yaml").read_text()
    project = tomllib.loads((FOLDER.parent / "pyproject.toml").read_text())["project"]
    run = re.findall(r"- (\S+) (>=\S+)", recipe.partition("  run:\n")[2].partition("\n\n")[0])
    needed = project["dependencies"] + project["optional-dependencies"]["rds"]  # for the R package
    assert sorted(name.removesuffix("-base") + least for name, least in run) == sorted(needed)
    assert f'version: "{fp.__version__}"' in recipe
