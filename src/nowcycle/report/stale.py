"""Marking a finished report as out of date, when no new one could be made."""

import html
import re
from pathlib import Path

from nowcycle.sources.files import write_atomically

BRIEFING = "briefing.html"
_MARK = '<p class="warning" id="failed">'


def mark_stale(path: Path, page: bytes, message: str) -> None:
    """Write the `page` with the message at its head. The briefing beside it is marked too."""
    write_atomically(path, _marked(page, message))
    if (briefing := path.with_name(BRIEFING)).exists():
        write_atomically(briefing, _marked(briefing.read_bytes(), message))


def _marked(page: bytes, message: str) -> str:
    text = re.sub(f"{re.escape(_MARK)}[^<]*</p>", "", page.decode(errors="replace"))
    return text.replace("<main>", f"<main>{_MARK}{html.escape(message)}</p>", 1)


def is_marked(path: Path) -> bool:
    return path.exists() and _MARK.encode() in path.read_bytes()
