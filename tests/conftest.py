import pytest
from hypothesis import settings

import pyinvprop as ip

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture
def chu():
    return ip.load_example("chu2020")
