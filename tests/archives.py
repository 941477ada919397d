"""Altering an archive with care, so that only recomputing can show it."""

import hashlib
import json
import tempfile
from pathlib import Path

from nowcycle.sources.files import read_parquet, write_atomically, write_parquet
from nowcycle.study.archive import manifests


def latest(folder="."):
    return manifests.all_runs(Path(folder, "archive"))[-1]


def archived(run, name):
    """The table, and its facts."""
    digest = json.loads(run.read_text())["files"][name]
    return read_parquet(manifests.object_path(run.parents[1], digest))


def rewrite(run, change):
    """Let `change` edit the manifest, and name that by its new hash."""
    change(manifest := json.loads(run.read_text()))
    text = json.dumps(manifest).encode()
    run.unlink()
    run = run.with_name(f"{manifest['created']}-{hashlib.sha256(text).hexdigest()[:16]}.json")
    run.write_bytes(text)
    return run


def replace(run, name, table, facts):
    with tempfile.TemporaryDirectory() as folder:
        write_parquet(forged := Path(folder, "forged"), table, facts)
        content = forged.read_bytes()
    digest = hashlib.sha256(content).hexdigest()
    write_atomically(manifests.object_path(run.parents[1], digest), content)
    return rewrite(run, lambda manifest: manifest["files"].update({name: digest}))


def forge(run, name, column, by=0.5):
    """Move a column's last number."""
    table, facts = archived(run, name)
    table.loc[table[column].last_valid_index(), column] += by
    return replace(run, name, table, facts)
