import os
import signal
from pathlib import Path

import pytest


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_interrupts():
    """A shell's background job starts with that signal ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def data():
    """The folder of outside data."""
    if not os.environ.get("SEISMISFIT_DATA"):
        pytest.skip("needs SEISMISFIT_DATA")
    return Path(os.environ["SEISMISFIT_DATA"])
