import functools
from pathlib import Path

import pytest

from deed_study import compare


@pytest.fixture(scope="session")
def own():
    """`own("Sampler")` names an algorithm of own_algorithms.py."""
    return lambda name: f"{Path(__file__).with_name('own_algorithms.py')}:{name}"


@pytest.fixture
def quick(tmp_path):
    return functools.partial(compare, out=tmp_path / "study", report=False, progress=False)
