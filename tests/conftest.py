import matplotlib
import pytest
from click.testing import CliRunner
from hypothesis import settings

import freeboundary as fb
from freeboundary.cli import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["undiscounted", "discounted"], scope="session")
def table(request):
    return fb.load(request.param)


@pytest.fixture
def command():
    """Run a command, and check its exit status and that it did not crash."""

    def run(*arguments, status=0, **options):
        result = CliRunner().invoke(
            main, list(map(str, arguments)), catch_exceptions=False, **options
        )
        assert result.exit_code == status, result.output
        return result

    return run
