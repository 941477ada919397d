"""A study: its config, its plan of jobs, its refresh and its archive."""

from pathlib import Path

RUN_LOCK = Path("results/.lock")


def bundled(name: str) -> Path:
    """A file or folder of the workflow: inside the package when installed, or in the checkout."""
    package = Path(__file__).parents[1]
    return (
        package / "bundled" / name if (package / "bundled").is_dir() else package.parents[1] / name
    )


RULES = str(bundled("workflow/rules/study.smk"))
