"""Marking a finished report as out of date, when no new one could be made."""

import html
import re
from pathlib import Path

from nowcycle.sources.files import write_atomically

_MARK = '<p class="warning" id="failed">'


def mark_stale(path: Path, page: bytes, message: str) -> None:
    text = re.sub(f"{re.escape(_MARK)}[^<]*</p>", "", page.decode())
    write_atomically(path, text.replace("<main>", f"<main>{_MARK}{html.escape(message)}</p>", 1))


def is_marked(path: Path) -> bool:
    return path.exists() and _MARK.encode() in path.read_bytes()
