import os
from pathlib import Path

import pytest

from epifda._reading.sources import SOURCES, fetch
from epifda.data.errors import DataUnavailable


def lacking(reason):
    """Skip a test that lacks its data, except in CI, where nothing may be skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def real():
    """The public data sets are at hand."""
    try:
        for name in SOURCES:
            fetch(name)
    except DataUnavailable as error:
        lacking(f"needs real data: {error}")


@pytest.fixture(scope="session")
def beside():
    """Finds material that has no pinned download: it lies in or beside EPIFDA_DATA."""

    def find(name):
        path = Path(os.environ.get("EPIFDA_DATA", "absent"), name)
        if not path.exists():
            lacking(f"needs {name}, relative to the folder EPIFDA_DATA")
        return path

    return find
