import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.dask_fixtures import client, cluster  # noqa: F401
from tests.support.paths import SHARED

settings.register_profile(
    "quick", max_examples=50, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values that lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, which holds the real data and the authors' outputs")
    return SHARED


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("FDRPLUG_FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("A skipped test is a failure while FDRPLUG_FORBID_SKIPS is set.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
