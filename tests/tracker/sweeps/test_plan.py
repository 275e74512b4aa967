"""Which runs a sweep is made of, and how much of the machine it takes."""

import io
import json
import logging
import os
from pathlib import Path

import cnfgen
import numpy as np
import psutil
import pytest
from pysat.formula import CNF

from solver import Formula, InputError, OptionError
from solver.process import cgroups, memory
from tests.support.formulas import pigeons
from tracker import Job
from tracker.sweeps import resources
from tracker.sweeps.files import find_files
from tracker.sweeps.grid import grid
from tracker.sweeps.plan import find_inputs, plan


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("tracker"), "propagate", True)

    def files(*names, text="1 0\n"):
        for path in map(Path, names):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    return files


def test_links_to_folders_are_followed_once(make, caplog):
    make("set/real/a.cnf.zst", "elsewhere/b.cnf", "set/notes.txt", "set/real/c.icnf", "set/._a.cnf")
    for link, target in {"set/far": "elsewhere", "set/alias": "set/real", "elsewhere/back": "set"}.items():
        Path(link).symlink_to(Path(target).absolute())
    Path("set/real/up").symlink_to("..")
    assert find_files(["set"]) == [Path("set/far/b.cnf"), Path("set/real/a.cnf.zst")]
    assert "set: left out 3 of 5 files" in caplog.text
    assert "._a.cnf, notes.txt, real/c.icnf." in caplog.text


def test_what_is_hidden_is_left_out_unless_it_is_named(make, caplog):
    make("set/a.cnf", "set/deep/.ipynb_checkpoints/a-checkpoint.cnf", "set/.old/sub/b.cnf", "only/.c.cnf")
    Path("set/.link").symlink_to(".old")
    assert find_files(["set"]) == find_files(["set/**/*.cnf"]) == [Path("set/a.cnf")]
    assert "only if you name them: .link, .old, deep/.ipynb_checkpoints." in caplog.text
    assert find_files(["set/.old", "only/.c.cnf"]) == [Path("set/.old/sub/b.cnf"), Path("only/.c.cnf")]
    with pytest.raises(InputError, match="holds no"):
        find_files(["only"])
    assert "only: left out 1 of 1 files, which are hidden" in caplog.text


def test_files_that_would_merge_are_named(make, caplog):
    make("x/set/a.cnf", "y/set/a.cnf")
    assert len(plan(find_inputs(["x", "./x/set/a.cnf"]), [Job(), Job()])) == 1
    assert caplog.text == ""
    Path("x/b.cnf").symlink_to("set/a.cnf")
    assert len(plan(find_inputs(["y", "x/set", "x/b.cnf"]), [Job()])) == 1
    assert "x/b.cnf is x/set/a.cnf" in caplog.text
    assert "run once: x/set/a.cnf and y/set/a.cnf" in caplog.text


def test_formulas_in_memory_alone_or_among_others():
    clauses = [[1, -2], [2, 3]]
    kinds = [clauses, np.array(clauses), CNF(from_clauses=clauses), cnfgen.CNF(clauses), Formula.from_clauses(clauses)]
    for kind in kinds:
        for given in (kind, [kind]):
            assert [list(source.formula) for source in find_inputs(given)] == [clauses]
    assert len(plan(find_inputs([clauses, pigeons(3), kinds[2]]), [Job()])) == 2


def test_a_memory_limit_is_read_as_people_mean_it():
    meant = {"4000": 4000 * 2**20, 4000: 4000 * 2**20, "4GB": 4e9, "4G": 4e9, "1 GiB": 2**30, "4000000000": 4e9, "0": 0}
    assert {size: resources.memory_bytes(size) for size in meant} == meant
    for size in ("4", "4000B", "50MB", "-4GB", "lots", "inf"):
        with pytest.raises(OptionError, match="Write it like 4GB"):
            resources.memory_bytes(size)


CGROUPS = {
    "0::/job/step": {
        "job/memory.max": "900000000",
        "job/memory.current": "700000000",
        "job/memory.stat": "active_file 100000000\ninactive_file 200000000",
        "job/step/memory.max": "max",
        "job/cpu.max": "150000 100000",
        "job/step/cpu.max": "max 100000",
    },
    "4:memory:/job/step\n3:cpu,cpuacct:/job/step": {
        "memory/job/memory.limit_in_bytes": "900000000",
        "memory/job/memory.usage_in_bytes": "700000000",
        "memory/job/memory.stat": "inactive_file 0\ntotal_inactive_file 300000000",
        "cpu/job/cpu.cfs_quota_us": "150000",
        "cpu/job/cpu.cfs_period_us": "100000",
        "cpu/job/step/cpu.cfs_quota_us": "-1",
        "cpu/job/step/cpu.cfs_period_us": "100000",
    },
}


@pytest.mark.skipif(not psutil.LINUX, reason="limits of Linux")
@pytest.mark.parametrize("membership", CGROUPS, ids=["version 2", "version 1"])
def test_cgroups_affinity_and_rlimits_count(make, monkeypatch, membership):
    for name, text in (CGROUPS[membership] | {"membership": membership}).items():
        make(name, text=text)
    monkeypatch.setattr(cgroups, "ROOT", Path())
    monkeypatch.setattr(cgroups, "MEMBERSHIP", Path("membership"))
    monkeypatch.setattr(psutil, "cpu_count", lambda logical: 64)
    for allowed, cores in ((8, 2), (1, 1)):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, allowed=allowed: range(allowed))
        assert (resources.usable_cores(), resources.default_workers(300 * 10**6)) == (cores, cores)
        assert resources.default_workers(None) == 1
    assert (memory.shared_memory(), memory.free_memory()) == (9e8, 5e8)
    monkeypatch.setattr(psutil.Process, "rlimit", lambda _, kind: (1 if kind == psutil.RLIMIT_AS else -1, -1))
    assert memory.free_memory() == 0


def test_open_files_and_bytes_are_formulas_and_their_lines_are_not():
    text = b"1 -2 0\n2 3 0\n"
    for given in (text, io.BytesIO(text), [io.StringIO(text.decode())]):
        assert [list(source.formula) for source in find_inputs(given)] == [[[1, -2], [2, 3]]]
    with pytest.raises(InputError, match="cannot hold bytes"):
        find_inputs(text.splitlines())


def test_numpy_values_and_single_ones_give_the_jobs_that_lists_give():
    def keys(base, *arguments):
        return [(job.key(Path("f"), ""), json.dumps(job.row(Path("f")))) for job in grid(base, *arguments)]

    plain = {"shuffle": 3, "max_conflicts": 1000, "time_limit": 0.1, "partners": 2, "strict": True, "sticky_vars": 8}
    theirs = {name: np.array(value)[()] for name, value in plain.items()} | {"time_limit": np.float32(0.1)}
    expected = keys(Job(**plain), ["minisat"], [1, 2], {"cleaning": ["size"], "var_decay": [0.9]}, ["-size"])
    options = {"cleaning": "size", "var_decay": np.array([0.9], np.float32)[0]}
    assert keys(Job(**theirs), "minisat", np.arange(1, 3), options, "-size") == expected
    assert keys(Job(), np.array(["minisat"]), np.int64(0)) == keys(Job("minisat"))
    for odd in ({"seed": 1.5}, {"seed": "1"}, {"time_limit": "1"}, {"max_conflicts": np.nan}):
        with pytest.raises(OptionError):
            Job(**odd)
    with pytest.raises(OptionError, match="cannot change"):
        Job().options["restarts"] = "none"


def test_an_option_without_values_is_refused():
    with pytest.raises(OptionError, match="no value for var_decay"):
        grid(Job(), options={"var_decay": []})
