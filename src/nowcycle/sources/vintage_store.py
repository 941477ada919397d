"""Every version of every source that a refresh has seen: vintages/<source>/<time>.<hash>.<ending>.

A vintage is written once and never changed. state.json holds the format's version, which vintages
the latest update started from, and what there is to say of the sources. Versions that are not to be
used are kept in held/<source>/.
"""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from nowcycle.errors import InputError
from nowcycle.sources.files import safe_name, write_atomically

STORE_FORMAT = 2
FOLDER = Path("vintages")
HELD = Path("held")
STATE_FILE = FOLDER / "state.json"
_STAMP = "%Y-%m-%dT%H%M%S_%fZ"
_VINTAGE = re.compile(r"\d{4}-\d\d-\d\dT\d{6}_\d{6}Z")


@dataclass
class State:
    baseline: str = ""  # the last stamp before the latest update
    pending: bool = False  # that update has not been archived yet
    stale: dict[str, str] = field(default_factory=dict)  # why, by source
    ended: dict[str, str] = field(default_factory=dict)  # the last period, by source
    held: dict[str, str] = field(default_factory=dict)  # why its newest version is not used
    refused: dict[str, str] = field(default_factory=dict)  # the SHA-256 of a file not to use
    notes: dict[str, str] = field(default_factory=dict)  # on the latest vintage, by source

    @classmethod
    def load(cls) -> "State":
        if not STATE_FILE.exists():
            return cls()
        try:
            stored = json.loads(STATE_FILE.read_bytes())
            if stored.pop("format") <= STORE_FORMAT:
                return cls(**stored)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{STATE_FILE} is damaged. Delete it; the vintages stay.") from None
        raise InputError(f"{STATE_FILE} has a newer format. Upgrade nowcycle to read it.")

    def save(self) -> None:
        if not STATE_FILE.exists() or self != State.load():
            write_atomically(
                STATE_FILE, json.dumps({"format": STORE_FORMAT, **asdict(self)}, indent=1)
            )

    def previous(self, source: str) -> list[Path]:
        """The vintages before the latest update, if that added one."""
        vintages = history(source)
        before = [path for path in vintages if stamp_of(path) <= self.baseline]
        return before if before != vintages else []


def _vintages(pattern: str) -> list[Path]:
    return sorted(
        (p for p in FOLDER.glob(pattern) if _VINTAGE.fullmatch(stamp_of(p))), key=stamp_of
    )


def everything() -> list[Path]:
    return _vintages("*/*")


def is_vintage(name: str) -> bool:
    """Whether this path, from outside, is one that the store could have made."""
    return bool(re.fullmatch(rf"{FOLDER}/[\w-]+/{_VINTAGE.pattern}[^/\\]*", name))


def history(source: str) -> list[Path]:
    """A source's vintages, oldest first."""
    return _vintages(f"{safe_name(source)}/*")


def stamp_of(path: Path) -> str:
    return path.name.partition(".")[0]


def time_of(path: Path) -> datetime:
    return datetime.strptime(stamp_of(path), _STAMP)


def last_stamp() -> str:
    return max(map(stamp_of, everything()), default="")


def new_stamp() -> str:
    """Now, in UTC, but later than any stored vintage even if the clock was set back."""
    now = datetime.now(UTC).replace(tzinfo=None)
    earliest = [time_of(path) + timedelta(microseconds=1) for path in everything()[-1:]]
    return max([now, *earliest]).strftime(_STAMP)


def add(source: str, stamp: str, content: bytes, suffix: str, folder: Path = FOLDER) -> Path:
    digest = hashlib.sha256(content).hexdigest()[:16]
    write_atomically(path := folder / safe_name(source) / f"{stamp}.{digest}{suffix}", content)
    return path


def hash_in_name(path: Path) -> str | None:
    """The start of its SHA-256. Format 1 has none."""
    found = re.match(r"[^.]*\.([0-9a-f]{16})(\.|$)", path.name)
    return found[1] if found else None


def held_back(source: str) -> list[Path]:
    return sorted((HELD / safe_name(source)).glob("[!.]*"))
