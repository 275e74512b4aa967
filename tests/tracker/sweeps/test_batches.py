"""Which runs go out next, and how many together."""

import math
import random
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.formulas import pigeons
from tracker import Job
from tracker.spool.recovery import prepare_database
from tracker.sweeps import worker
from tracker.sweeps.coordinator import BATCH_SECONDS, MOST_DEATHS, Coordinator
from tracker.sweeps.dispatch import MOST_TRIES, SentBatch
from tracker.sweeps.orders import Batch, Order
from tracker.sweeps.plan import PlannedRun, SweepInput, plan
from tracker.sweeps.waiting import WaitingRuns


@pytest.mark.parametrize("seed", range(20))
def test_the_line_agrees_with_a_look_at_every_run(seed):
    draws = random.Random(seed)
    tasks = [PlannedRun(SweepInput(Path(str(draws.randrange(6)))), None, "", number=number) for number in range(40)]
    waiting, left, seconds = WaitingRuns(tasks), list(tasks), {}
    while left:
        task = waiting.pop()
        assert task is min(left, key=lambda task: (-seconds.get(task.input.file, math.inf), task.number))
        if draws.random() < 0.5:
            seconds[task.input.file] = draws.choice([0.1, 1, draws.random()])
            waiting.note_seconds(task, seconds[task.input.file])
        if draws.random() < 0.2:
            waiting.put_back(task)
        else:
            left.remove(task)
        assert len(waiting) == len(left)
        if seconds:
            usual = sum(seconds.values()) / len(seconds)
            assert waiting.seconds() == pytest.approx(sum(seconds.get(t.input.file, usual) for t in left), abs=1e-9)


@pytest.fixture
def coordinator(db):
    prepare_database(db)
    tasks = plan([SweepInput(Path("php.cnf"), pigeons(2))], [Job(seed=seed) for seed in range(100)])
    coordinator = Coordinator(tasks, db, False, lambda *_: None)
    with coordinator.loader:
        yield coordinator


def test_only_runs_known_to_be_short_share_a_batch_and_batches_shrink_toward_the_end(coordinator):
    (first,), _ = coordinator.next_batch(threads=2)
    coordinator.waiting.note_seconds(first, 2 * BATCH_SECONDS)
    assert len(coordinator.next_batch(threads=2)[0]) == 1
    coordinator.waiting.note_seconds(first, BATCH_SECONDS / 16)
    sizes = []
    while coordinator.waiting:
        sizes.append(len(coordinator.next_batch(threads=2)[0]))
    assert (sizes[0], sizes[-1], sum(sizes)) == (16, 1, 98)


@pytest.mark.parametrize(
    ("starts", "was_killed", "fails_at"), [(0, True, None), (1, True, MOST_DEATHS), (1, False, MOST_TRIES)]
)
def test_a_run_fails_only_by_its_own_starts(coordinator, starts, was_killed, fails_at):
    for attempt in range(1, 3 * MOST_TRIES):
        tasks, _ = coordinator.next_batch(threads=1)
        coordinator.settle(SentBatch(tasks, 0, None, starts, was_killed=was_killed), None)
        assert len(coordinator.loader.waiting) == (attempt == fails_at)
        if attempt == fails_at:
            break


@pytest.mark.slow
def test_a_batch_that_turns_out_long_hands_back_its_finished_runs_and_drops_the_rest(tmp_path, monkeypatch):
    going = SimpleNamespace(tasks={"key": SimpleNamespace(state="executing")})
    fake = SimpleNamespace(state=going, status=SimpleNamespace(name="running"), local_directory=tmp_path, address="")
    fake.get_current_task, fake.log_event = lambda: "key", lambda *_: None
    monkeypatch.setattr(worker, "get_worker", lambda: fake)
    short, endless = (Order("", pigeons(holes), Job(measure="none"), {}) for holes in (2, 20))
    worker.solve_batch(Batch(worker.fingerprint(), [short]))  # compiles, if need be
    report = worker.solve_batch(Batch(worker.fingerprint(), [short, endless, short]))
    assert [type(outcome).__name__ for outcome in report.outcomes] == ["Parcel", "NoneType"]
    assert list(tmp_path.iterdir()) == []
