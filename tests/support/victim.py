"""A run that says when it reaches a phase, so that a test can kill it there."""

from dataclasses import replace

from tracker import running
from tracker.spool import batches, storing


def run_and_signal(file, job, db, label, phase, flag):
    running.FIRST_CHECKPOINT, running.CHECKPOINT_SHARE, batches.BATCH_BYTES = 0.002, 0.5, 10_000
    owner, name = (batches.BatchWriter, "write_tail") if phase == "solving" else (storing, "store_finished")
    original = getattr(owner, name)

    def signalling(*arguments, **options):
        flag.touch()
        return original(*arguments, **options)

    setattr(owner, name, signalling)
    running.run(file, replace(job, label=label), db)
