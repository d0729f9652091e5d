import signal
from types import SimpleNamespace

import pytest
from hypothesis import settings

from harness import ENGINES
from kchannel_abm.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=ENGINES, ids=lambda engine: engine.engine)
def engine(request):
    return request.param


@pytest.fixture
def kchannel(capsys):
    """Run the command in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
