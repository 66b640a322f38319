from hypothesis import settings

from tests.backends import backend, pytest_itemcollected  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
