"""Every version of every source that a refresh has seen: vintages/<source>/<time>.<hash>.<ending>.

A vintage is written once and never changed. One that was fetched has a mark of its publisher before
the ending, so that the credit goes wherever the file does. state.json holds the format's version,
which vintages the latest update started from, and what there is to say of the sources. Versions
that are not to be used are kept in held/<source>/.
"""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from nowcycle.errors import InputError
from nowcycle.sources.files import safe_name, write_atomically

STORE_FORMAT = 3  # 2 added the hash to a vintage's name, and 3 the publisher
FOLDER = Path("vintages")
HELD = Path("held")
STATE_FILE = FOLDER / "state.json"
SEEN = Path("results/seen")  # what `run` last read, of each source that has no vintage yet
_RUNS = Path("archive/runs")
_STAMP = "%Y-%m-%dT%H%M%S_%fZ"
_VINTAGE = re.compile(r"\d{4}-\d\d-\d\dT\d{6}_\d{6}Z")


class Version(NamedTuple):
    content: bytes
    suffix: str
    publisher: str = ""  # the mark of the service and code that gave it


@dataclass
class State:
    baseline: str = ""  # the last stamp before the latest update
    pending: bool = False  # that update has not been archived yet
    stale: dict[str, str] = field(default_factory=dict)  # why, by source
    ended: dict[str, str] = field(default_factory=dict)  # the last period, by source
    held: dict[str, str] = field(default_factory=dict)  # why its newest version is not used
    refused: dict[str, str] = field(default_factory=dict)  # the SHA-256 of a file not to use
    notes: dict[str, str] = field(default_factory=dict)  # on the latest vintage, by source
    # What the gate doubted in an edition that passed as a whole, by source and economy.
    doubted: dict[str, dict[str, str]] = field(default_factory=dict)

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
    """Now, in UTC, but after every vintage, held version and run, even if the clock went back."""
    stored = (*FOLDER.glob("*/*"), *HELD.glob("*/*"), *_RUNS.glob("*"))
    stamps = [found[0] for path in stored if (found := _VINTAGE.match(path.name))]
    now = datetime.now(UTC).replace(tzinfo=None)
    if stamps:
        now = max(now, datetime.strptime(max(stamps), _STAMP) + timedelta(microseconds=1))
    return now.strftime(_STAMP)


def add(source: str, stamp: str, version: Version, folder: Path = FOLDER) -> Path:
    digest = hashlib.sha256(version.content).hexdigest()[:16]
    name = ".".join(filter(None, (stamp, digest, version.publisher))) + version.suffix
    write_atomically(path := folder / safe_name(source) / name, version.content)
    return path


def version_in(path: Path) -> Version:
    return Version(path.read_bytes(), path.suffix, publisher_in_name(path))


def publisher_in_name(path: Path) -> str:
    """Empty for the user's own file, and in formats 1 and 2."""
    found = re.match(r"[^.]*\.[0-9a-f]{16}\.([a-z]+-[0-9a-f]{8})\.", path.name)
    return found[1] if found else ""


def hash_in_name(path: Path) -> str | None:
    """The start of its SHA-256. Format 1 has none."""
    found = re.match(r"[^.]*\.([0-9a-f]{16})(\.|$)", path.name)
    return found[1] if found else None


def held_back(source: str) -> list[Path]:
    """Oldest first, without the damaged vintages that are set aside in the same folder."""
    return sorted(p for p in (HELD / safe_name(source)).glob("[!.]*") if p.suffix != ".damaged")


def note_seen(source: str, file: Path) -> None:
    """Keep what a run has read, so that the first refresh can tell what is new since."""
    if not history(source):
        copy, content = seen(source, file), file.read_bytes()
        if not copy.exists() or copy.read_bytes() != content:
            write_atomically(copy, content)


def seen(source: str, file: Path) -> Path:
    """Named by the file too, since a source that is pointed at another has no past."""
    return SEEN / safe_name(source) / f"{safe_name(file.stem)}{file.suffix}"
