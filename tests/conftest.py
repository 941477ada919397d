import os

# Test workers run side by side, and would fight over the cores with a BLAS pool each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from hypothesis import settings

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """The files that run the workflow are the longest, so they start first."""
    slow = (
        "test_refresh",
        "test_default_study",
        "test_pipeline",
        "test_stored",
        "test_docs",
        "test_panel",
    )
    items.sort(key=lambda item: (*slow, item.path.stem).index(item.path.stem))
