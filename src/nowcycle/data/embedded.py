"""Where the US series that come with the package are."""

from pathlib import Path


def embedded_folder() -> Path:
    """The copy inside an installed wheel, or else the checkout's data/."""
    package = Path(__file__).parents[1]
    bundled = package / "bundled" / "data"
    return bundled if bundled.is_dir() else package.parents[1] / "data"
