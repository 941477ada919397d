"""A result is current only if its own record says so.

Nothing else counts: not a file's date, not its existence, and not what Snakemake remembers.
"""

from collections.abc import Callable
from pathlib import Path

from nowcycle.study.workflow.jobs import REPORT_JOB, Jobs, Key, PlannedJob
from nowcycle.study.workflow.records import Record, changed_report_files, record_of


class Audit:
    """Which jobs must run, as the files stand when each is first asked about."""

    def __init__(
        self,
        jobs: Jobs,
        folder: Path = Path(),
        is_forced: Callable[[str], bool] = lambda _: False,
    ):
        self._jobs, self._folder, self._is_forced = jobs, folder, is_forced
        self._must_run: dict[Key, bool] = {}
        self._records: dict[str, Record | None] = {}

    def must_run(self, key: Key) -> bool:
        if key not in self._must_run:
            job = self._jobs[key]
            # A batch's settings hold the digest of its own series, so that a change to another
            # series of the same file leaves it alone.
            upstream = [self.must_run(each) for each in job.upstream]
            follows = any(upstream) and job.stage != "panel"
            is_forced = any(map(self._is_forced, job.outputs))
            self._must_run[key] = follows or is_forced or not self._is_current(job)
        return self._must_run[key]

    def first_cause(self, key: Key = REPORT_JOB) -> PlannedJob | None:
        """The earliest job that must run for this one to be current."""
        if not self.must_run(key):
            return None
        job = self._jobs[key]
        return next(filter(None, map(self.first_cause, job.upstream)), job)

    def _is_current(self, job: PlannedJob) -> bool:
        inputs = {} if job.stage == "panel" else self._input_hashes(job)
        for path in job.outputs:
            record = self._record(path)
            wanted = (path, job.digest, inputs)
            if not record or (record.artifact, record.job_digest, record.inputs) != wanted:
                return False
        return job.stage != "report" or not changed_report_files(self._folder)

    def _input_hashes(self, job: PlannedJob) -> dict[str, str | None]:
        return {
            Path(path).as_posix(): job.files.get(path) or self._hash(path) for path in job.inputs
        }

    def _hash(self, artifact: str) -> str | None:
        record = self._record(artifact)
        return record.sha256 if record else None

    def _record(self, path: str) -> Record | None:
        if path not in self._records:
            self._records[path] = record_of(self._folder / path)
        return self._records[path]
