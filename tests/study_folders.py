"""Running, reading and damaging a study's folder."""

import shutil

from support import invoke

from nowcycle.sources.files import file_hash


def jobs_run(folder, *options):
    """By `nowcycle run`, each as stage/name."""
    logs = folder / "logs"
    shutil.rmtree(logs, ignore_errors=True)
    done = invoke("run", *options, cwd=folder)
    assert done.returncode == 0, done.stderr
    return {log.relative_to(logs).with_suffix("").as_posix() for log in logs.glob("**/*.log")}


def outputs(folder):
    paths = [*folder.glob("results/[!.]*/[!.]*.parquet"), *folder.glob("reports/[!.]*")]
    paths += folder.glob("reports/[!.]*/[!.]*")
    return {p.relative_to(folder).as_posix(): file_hash(p) for p in sorted(paths) if p.is_file()}


def flip(path, position=-3):
    content = bytearray(path.read_bytes() or b"0")
    content[position % len(content)] ^= 1
    path.write_bytes(content)
