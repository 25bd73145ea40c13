"""A job's shards on a Dask cluster, whose workers share the file system."""

import copy
import functools
import glob
import json
import operator
import os
import tempfile
from pathlib import Path
from typing import Any

from . import _native
from ._errors import failure
from ._job import Job, Outcome, _Running, merge

__all__ = ["run"]


def run(job: Job, client: Any, shards: int) -> Outcome:
    """Runs a job in so many shards on a `distributed.Client`, and merges their results.

    Every shard reads the revisions that its tags have now, also one that is run again because its
    worker died. Output files are merged, unless they have `{shard}` in their names.
    """
    if shards < 1 or job._shard is not None:
        raise failure(
            "bad-shard", "this job cannot be split so", "give a whole job, and 1 or more shards"
        )
    pinned, whole = copy.copy(job), job._configure()
    if whole.tag is not None:
        pinned["CondDBSvc.DefaultTAG"] = whole.tag.name
        pinned["CondDBSvc.BaseTags"] = [name for name, _ in whole.tag.links[1:]]
        pinned["CondDBSvc.AsOf"] = whole.tag.as_of
        pinned["CondDBSvc.Follow"] = False
    if "ApplicationMgr.Threads" not in job.options:
        pinned["ApplicationMgr.Threads"] = 1
    task = functools.partial(_run_shard, pinned, os.getcwd(), _identity(whole.tag), shards)
    futures = [client.submit(task, index, pure=False) for index in range(shards)]
    try:
        outcomes, outputs = zip(*client.gather(futures), strict=True)
    except BaseException:
        client.cancel(futures)
        raise
    for output, *parts in zip(whole.outputs, *outputs, strict=True):
        _merge_output(output, parts)
    return _merged(outcomes)


def _identity(tag: _native.Tag | None) -> object:
    """The database, and the revision and hash of each link: `AsOf` has room for only one hash."""
    return tag and (tag.database.uuid, tag.links)


def _run_shard(
    job: Job, folder: str, identity: object, count: int, index: int
) -> tuple[Outcome, list[Path]]:
    # Options name files from the client's working directory.
    os.chdir(folder)
    shard = copy.copy(job)
    shard._shard = (index, count)
    configured = shard._configure(apart=True)
    if configured.tag is not None and _identity(configured.tag) != identity:
        message = f"a worker finds another database at {configured.tag.database.url}"
        raise failure("other-database", message, "use a server, or a file that all workers share")
    shard._running = _Running(configured, steps=False)
    return shard.run(), configured.outputs


def _merge_output(output: Path, parts: list[Path]) -> None:
    written = [part for part in parts if part.exists()]
    if written and parts[0] != output:
        merge(written, output)
        for part in written:
            part.unlink()
    # A worker that died has left its drafts.
    for part in parts:
        for draft in part.parent.glob(f".{glob.escape(part.name)}.*.partial"):
            draft.unlink(missing_ok=True)


def _merged(outcomes: tuple[Outcome, ...]) -> Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{index}.json") for index in range(len(outcomes))]
        for file, outcome in zip(files, outcomes, strict=True):
            file.write_text(json.dumps(outcome.record))
        merge(files, Path(scratch, "all.json"))
        record = json.loads(Path(scratch, "all.json").read_text())
    histograms = {
        path: functools.reduce(operator.add, (outcome.histograms[path] for outcome in outcomes))
        for path in outcomes[0].histograms
    }
    return Outcome(record["exit_code"], record, histograms)
