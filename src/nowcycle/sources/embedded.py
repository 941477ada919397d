"""Where the workflow, the default config and the US series that come with the package are."""

from pathlib import Path


def bundled(name: str) -> Path:
    """The copy inside an installed wheel, or else the checkout's own."""
    package = Path(__file__).parents[1]
    return (package / "bundled" if (package / "bundled").is_dir() else package.parents[1]) / name
