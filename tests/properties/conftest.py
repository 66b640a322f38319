import warnings

import pytest

import raypress


@pytest.fixture(autouse=True)
def no_warnings():
    """A missed tolerance voids the bounds, and an idle setting means a feature that goes untested."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", raypress.RaypressWarning)
        # Rightly said of a measured front whenever the Sun is behind it.
        warnings.filterwarnings("ignore", ".* emits more than the panel absorbs")
        yield
