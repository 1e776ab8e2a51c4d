"""The copy that --annotated writes, from files of any anndata and on a full disk; and MuData."""

import resource
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import fdrplug as fp
from tests.support.cells import anndata, small_cells
from tests.support.helpers import run_command

pytestmark = pytest.mark.filterwarnings("ignore:Writing zarr")

MARKERS = ["--condition", "cell_type", "--treatment", "each", "--control", "rest", "--sample-key", "donor"]
WITHIN = [*MARKERS, "--within", "condition"]


def saved(adata, path, **options):
    with anndata.settings.override(allow_write_nullable_strings=True):
        (adata.write_zarr if path.suffix == ".zarr" else adata.write_h5ad)(path, **options)
    return path


def read(path):
    return (anndata.read_zarr if path.suffix == ".zarr" else anndata.read_h5ad)(path)


def encodings(path):
    """Return the encodings that a reader of the file must know."""

    def of(element):
        children = [of(element[name]) for name in element] if hasattr(element, "keys") else []
        return {element.attrs.get("encoding-type")}.union(*children)

    if path.suffix == ".zarr":
        return of(pytest.importorskip("zarr").open_group(path, mode="r"))
    with pytest.importorskip("h5py").File(path) as root:
        return of(root)


@pytest.mark.parametrize("dtype", [object, "string"])
@pytest.mark.parametrize("names", [("in.h5ad", "out.h5ad"), ("in.h5ad", "out.zarr"), ("in.zarr", "out.h5ad")])
def test_the_copy_needs_no_newer_anndata_than_the_input(names, dtype, tmp_path):
    adata, (source, copy) = small_cells().adata, (tmp_path / name for name in names)
    adata.obs.index, adata.var.index = adata.obs.index.astype(dtype), adata.var.index.astype(dtype)
    adata.obs["barcode"] = pd.Series(adata.obs.index, adata.obs.index, dtype)
    saved(adata, source)
    assert ("nullable-string-array" in encodings(source)) == (dtype == "string")
    done = run_command("clipper", source, *WITHIN, "--annotated", copy)
    assert done.status == 0, done.stderr
    assert encodings(copy) - encodings(source) <= {"rec-array", "string", "numeric-scalar"}
    back = read(copy)
    pd.testing.assert_frame_equal(back.obs.drop(columns="fdrplug_group"), read(source).obs, check_dtype=False)
    assert list(back.uns["fdrplug"]["pts"]) == list(back.obs["fdrplug_group"].cat.categories)


if hasattr(anndata, "WriteFeatures"):  # anndata 0.14 can number the layers, columns and entries

    @pytest.mark.parametrize("name", ["out.h5ad", "out.zarr"])
    def test_a_file_with_numbered_keys_is_read_and_annotated(name, tmp_path):
        adata = small_cells().adata
        adata.layers["counts"], adata.uns["note"] = adata.X, "kept"
        source = saved(adata, tmp_path / "in.h5ad", compat="0.14")
        done = run_command("clipper", source, *WITHIN, "--layer", "counts", "--annotated", tmp_path / name)
        assert done.status == 0, done.stderr
        back = read(tmp_path / name)
        assert back.uns["fdrplug"]["names"].dtype.names == tuple(back.obs["fdrplug_group"].cat.categories)
        assert (back.uns["note"], (back.layers["counts"] != adata.X).nnz) == ("kept", 0)


def test_a_file_of_anndata_0_13_is_annotated(shared, tmp_path):
    source, copy = shared / "cases" / "anndata-nullable-strings" / "cells.h5ad", tmp_path / "out.h5ad"
    design = ["--condition", "condition", "--treatment", "each", "--control", "rest", "--within", "cell_type"]
    assert run_command("clipper", source, *design, "--sample-key", "donor", "--annotated", copy).status == 0
    assert read(copy).uns["fdrplug"]["names"].dtype.names == tuple(read(copy).obs["fdrplug_group"].cat.categories)


@pytest.mark.parametrize("source", ["in.h5ad", "in.zarr"])
def test_a_full_disk_gives_one_line_and_leaves_nothing(source, tmp_path):
    adata = small_cells().adata
    room = saved(adata, tmp_path / "in.h5ad").stat().st_size + 2000  # the copy fits, and the result does not
    saved(adata, tmp_path / "in.zarr")
    done = subprocess.run(
        [sys.executable, "-m", "fdrplug", "clipper", tmp_path / source, *MARKERS, "--annotated", tmp_path / "out.h5ad"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (done.returncode, done.stderr) == (1, "Error: File too large. No output file was changed.\n")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.h5ad", "in.zarr"]


def test_mudata_is_asked_for_one_modality(tmp_path):
    adata, path = small_cells().adata, tmp_path / "cells.h5mu"
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as root:  # as mudata lays it out
        for place, value in {"obs": adata.obs, "var": adata.var, "mod": {"rna": adata, "atac": adata}}.items():
            anndata.io.write_elem(root, place, value)
    with path.open("r+b") as file:
        file.write(b"MuData (format-version=0.1.0;creator=muon;creator-version=0.3.1)")
    for command in (["clipper", path, *MARKERS], ["addon", path]):
        done = run_command(*command)
        assert done.status == 2
        assert "the modalities 'atac', 'rna'. Give one" in done.stderr
    for source in (path, SimpleNamespace(mod={"rna": adata})):
        with pytest.raises(fp.InputError) as refusal:
            fp.tl.clipper(source, "condition", sample_key="donor")
        assert refusal.value.code == "several-modalities"
