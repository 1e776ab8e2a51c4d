"""The commands on .h5ad and .zarr, and Dask."""

import gzip
import io
import json
import socket

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from tests.support.cells import TOOLS, anndata, assert_same, log_normalised, small_cells, treated, with_matrix
from tests.support.dask_fixtures import stop_one_worker
from tests.support.helpers import run_command

pytestmark = pytest.mark.filterwarnings("ignore:Writing zarr")

DESIGN = ["--condition", "condition", "--treatment", "treated", "--control", "control"]


@pytest.fixture(scope="module")
def adata():
    adata = small_cells().adata
    adata.layers["counts"], adata.raw, adata.obsm["X_umap"] = adata.X, adata, np.ones((adata.n_obs, 2))
    return adata


@pytest.fixture(scope="module")
def files(adata, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cells")
    adata.write_h5ad(folder / "cells.dat")
    adata.write_zarr(folder / "cells.zarr")
    (folder / "cells.h5ad.gz").write_bytes(gzip.compress((folder / "cells.dat").read_bytes(), 1))
    return folder


def table_of(*arguments):
    done = run_command(*arguments)
    assert done.status == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), sep="\t")


@pytest.mark.parametrize(("tool", "file"), list(zip(TOOLS, ["cells.dat", "cells.zarr", "cells.h5ad.gz"], strict=True)))
def test_commands_give_the_functions_numbers(adata, files, tool, file):
    command = [tool.removesuffix("_fdr"), files / file, *DESIGN]
    table = table_of(
        *command,
        "--sample-key",
        "sample",
        "--block",
        "donor",
        "--within",
        "cell_type",
        "--min-cells",
        12,
        "--alpha",
        0.1,
    )
    expected = treated(adata, "sample", TOOLS[tool], block_key="donor", within="cell_type", min_cells=12, alpha=0.1)
    assert list(table.columns[:3]) == ["within", "group", "feature"]
    assert_allclose(table["qvalue"], expected.qvalues, rtol=1e-9)
    assert_array_equal(table["discovery"], expected.discoveries)
    table = table_of(*command, "--cells-as-replicates", "--layer", "counts")
    assert_allclose(table["qvalue"], treated(adata, None, TOOLS[tool]).qvalues, rtol=1e-9)


@pytest.mark.parametrize("source", ["cells.dat", "cells.zarr"])
@pytest.mark.parametrize("name", ["out.dat", "out.zarr"])
def test_the_annotated_object_keeps_everything(adata, files, source, name, tmp_path):
    design = ["--condition", "cell_type", "--treatment", "each", "--control", "rest", "--within", "condition"]
    table = table_of("clipper", files / source, *design, "--sample-key", "donor", "--annotated", tmp_path / name)
    back = (anndata.read_zarr if name.endswith("zarr") else anndata.read_h5ad)(tmp_path / name)
    assert all((matrix != adata.X).nnz == 0 for matrix in (back.X, back.layers["counts"], back.raw.X))
    pd.testing.assert_frame_equal(back.obs.drop(columns="fdrplug_group"), adata.obs)
    assert_array_equal(back.obsm["X_umap"], adata.obsm["X_umap"])
    assert back.uns["fdrplug"]["names"].dtype.names == tuple(back.obs["fdrplug_group"].cat.categories)
    assert json.loads(back.uns["fdrplug"]["summary"])["n_discoveries"] == table["discovery"].sum() > 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give --sample-key, such as the donors"),
        (["--sample-key", "donor", "--cells-as-replicates"], "Say what the replicates are"),
        (["--sample-key", "Donors"], "Did you mean 'donor'"),
        (["--sample-key", "donor", "--strand", "reverse"], "--strand does not apply"),
        (["--sample-key", "donor", "--layer", "spliced"], "no layer 'spliced'"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(files, flags, message, tmp_path):
    done = run_command("clipper", files / "cells.dat", *DESIGN, *flags, "--annotated", tmp_path / "out.h5ad")
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert message in done.stderr


def test_other_and_damaged_files_are_refused(files, tmp_path):
    h5py, whole = pytest.importorskip("h5py"), (files / "cells.dat").read_bytes()
    (tmp_path / "table").write_text("gene\ta\tb\nx\t1\t2\n")
    (tmp_path / "short").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "indices").write_bytes(whole)
    with h5py.File(tmp_path / "indices", "r+") as file:
        file["X/indices"][5] = 10**6
    with h5py.File(tmp_path / "10x", "w") as file:
        file.create_group("matrix")
    causes = {"table": "sample sheet", "short": "cannot be read", "indices": "damaged", "10x": "read_10x_h5"}
    for name, message in causes.items():
        done = run_command("clipper", tmp_path / name, *DESIGN, "--sample-key", "donor")
        assert done.status == 2
        assert message in done.stderr


def test_addon_reads_scanpys_ranked_genes(adata, tmp_path):
    scanpy, logged = pytest.importorskip("scanpy"), log_normalised(adata)
    scanpy.tl.rank_genes_groups(logged, "condition", method="t-test")
    logged.write_h5ad(tmp_path / "in.dat")
    table = table_of("addon", tmp_path / "in.dat", "--group", "treated", "--annotated", tmp_path / "out.h5ad")
    assert_allclose(table["qvalue"], fp.tl.addon(logged, group="treated").qvalues, rtol=1e-9)
    assert anndata.read_h5ad(tmp_path / "out.h5ad").uns["fdrplug"]["names"].dtype.names == ("treated",)


@pytest.mark.parametrize("sample_key", ["donor", None])
def test_a_dask_array_gives_the_same_without_a_cluster(adata, files, sample_key):
    array = pytest.importorskip("dask.array")
    dense = array.from_array(log_normalised(adata).X.toarray(), chunks=(250, 110))
    for lazy in (with_matrix(adata, dense), anndata.experimental.read_lazy(files / "cells.zarr")):
        assert_same(treated(lazy, sample_key, key_added="fdrplug"), treated(adata, sample_key))


@pytest.mark.parametrize("sample_key", ["donor", None])
def test_a_cluster_gives_the_same_though_a_worker_stops(adata, files, cluster, client, sample_key):
    store = pytest.importorskip("zarr").open(files / "cells.zarr", mode="r")
    lazy = with_matrix(adata, anndata.experimental.read_elem_lazy(store["X"], chunks=(25, -1)))
    with stop_one_worker(cluster, after_tasks=6):
        assert_same(treated(lazy, sample_key), treated(adata, sample_key))


@pytest.mark.parametrize("file", ["cells.dat", "cells.zarr"])
def test_a_command_runs_on_the_scheduler_that_it_is_given(adata, files, cluster, file):
    before = cluster.scheduler.transition_counter
    flags = ["--cells-as-replicates", "--scheduler", cluster.scheduler_address]
    assert_allclose(
        table_of("clipper", files / file, *DESIGN, *flags)["qvalue"], treated(adata, None).qvalues, rtol=1e-9
    )
    assert cluster.scheduler.transition_counter > before + 50


def test_a_scheduler_that_does_not_answer_is_named(files, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("fdrplug._dask.client.CONNECT_SECONDS", 0.3)
    with socket.socket() as held:  # a port of our own, on which nothing listens
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = run_command("clipper", files / "cells.dat", *DESIGN, "--sample-key", "donor", "--scheduler", address)
    assert done.status == 2
    assert f"No Dask scheduler answers at {address!r}" in done.stderr
