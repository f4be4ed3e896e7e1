import itertools
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sigfit.channels.schemes import SCHEMES
from sigfit.errors import SigfitWarning


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a new file."""
    numbers = itertools.count()

    def write(content, suffix=".tsv"):
        path = tmp_path / f"table{next(numbers)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cohort():
    """A table of a scheme in which no two cells are equal, so that any misplaced row shows."""

    def make(scheme="SBS96", samples=("007", "NA", "my tumour")):
        labels = SCHEMES[scheme].labels
        values = 3 * np.random.default_rng(1).permutation(len(labels) * len(samples)).reshape(len(labels), -1)
        return pd.DataFrame(values, pd.Index(labels, name="MutationType"), list(samples))

    return make


@pytest.fixture
def heard():
    """Call a function. Gives its `result`, and its `notices` as one text."""

    def call(function, *arguments, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", SigfitWarning)
            result = function(*arguments, **options)
        return SimpleNamespace(result=result, notices="\n".join(str(warning.message) for warning in caught))

    return call


@pytest.fixture
def reads_as(heard):
    """Check that a source gives these counts, with a notice that holds `notice`, or else with none."""
    from sigfit import read_counts

    def check(source, expected, notice=None):
        outcome = heard(read_counts, source)
        pd.testing.assert_frame_equal(outcome.result, expected.astype(float), check_exact=True)
        assert notice in outcome.notices if notice else not outcome.notices

    return check
