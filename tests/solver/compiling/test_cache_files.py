"""The cache's files: damaged ones, folders that cannot be written, and the bound on their size."""

import os
import pickle
import time

import numba
import pytest

from solver.compiling import cache, pruning

NAME, OTHER = f"add-{'a' * 24}", f"add-{'b' * 24}"


@pytest.fixture(scope="module")
def code():
    return numba.njit("int64(int64)")(lambda x: x + 1).overloads[numba.int64,]


@pytest.fixture
def compiles(own_cache, code):
    """Asks the cache for a name, and tells whether that had to be compiled."""

    def ask(name=NAME):
        calls = []
        result = cache.load_or_compile(name, lambda: calls.append(name) or code)
        assert result.entry_point(41) == 42
        return bool(calls)

    return ask


def file_of(root, name=NAME):
    return root / cache.compiler_digest() / f"{name}.code"


@pytest.mark.parametrize(
    "damage",
    [
        lambda good, other: b"",
        lambda good, other: good[:-1],
        lambda good, other: good + b"\0",
        lambda good, other: bytes(len(good)),
        lambda good, other: good[:1000] + bytes(1000) + good[2000:],
        lambda good, other: good[:3000] + bytes([good[3000] ^ 1]) + good[3001:],
        lambda good, other: other,
    ],
    ids=["empty", "short", "long", "zeros", "hole", "one bit", "swapped"],
)
def test_a_damaged_file_is_compiled_again_and_healed(own_cache, compiles, caplog, damage):
    assert [compiles(), compiles(OTHER), compiles()] == [True, True, False]
    file = file_of(own_cache)
    file.write_bytes(damage(file.read_bytes(), file_of(own_cache, OTHER).read_bytes()))
    assert [compiles(), compiles()] == [True, False]
    assert caplog.text.count("is damaged") == 1


def test_a_file_of_another_cpu_is_not_loaded(own_cache, compiles, monkeypatch):
    compiles()
    content = file_of(own_cache).read_bytes()
    monkeypatch.setattr(cache.llvm, "get_host_cpu_name", lambda: "other")
    cache._folders.cache_clear()
    file_of(own_cache).parent.mkdir()
    file_of(own_cache).write_bytes(content)
    assert compiles()


def test_code_under_a_single_use_digest_leaves_no_file(own_cache, compiles):
    name = f"add-{cache.single_use_digest()}"
    assert [compiles(name), compiles(name)] == [True, True]
    assert not list(own_cache.rglob("add-*"))


def test_nothing_is_saved_once_the_compilers_files_have_changed(compiles, monkeypatch):
    monkeypatch.setattr(cache, "read_sources", lambda patterns: {})
    assert [compiles(), compiles()] == [True, True]


def forbid_writing(monkeypatch, *roots):
    """Permissions would not stop root."""
    can_write = cache._can_write
    monkeypatch.setattr(cache, "_can_write", lambda folder: folder.parent not in roots and can_write(folder))
    cache._folders.cache_clear()


def test_a_cache_that_cannot_be_written_is_read_and_the_rest_is_kept_elsewhere(
    own_cache, compiles, tmp_path, monkeypatch, caplog
):
    compiles()
    before = sorted(own_cache.rglob("*"))
    forbid_writing(monkeypatch, own_cache)
    assert not compiles()
    assert not caplog.text
    assert [compiles(OTHER), compiles(OTHER)] == [True, False]
    assert f"is kept in {tmp_path / 'home'}" in caplog.text
    file_of(own_cache).write_bytes(b"")
    assert [compiles(), compiles()] == [True, False]
    assert sorted(own_cache.rglob("*")) == before


@pytest.mark.parametrize(("mode", "is_used"), [(0o700, True), (0o777, False)])
def test_the_last_resort_is_a_private_temporary_folder(own_cache, compiles, tmp_path, monkeypatch, mode, is_used):
    spare = tmp_path / f"gluetrack-cache-{os.getuid()}"
    spare.mkdir()
    spare.chmod(mode)
    forbid_writing(monkeypatch, own_cache, tmp_path / "home")
    assert [compiles(), compiles()] == [True, not is_used]
    assert file_of(spare).exists() == is_used


def make_old(file, days):
    then = time.time() - days * 86_400
    os.utime(file, (then, then))


def put(file, content, days):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)
    make_old(file, days)
    return file


def test_the_files_that_were_used_least_recently_go_first(own_cache, compiles, monkeypatch):
    names = [f"add-{number:024x}" for number in range(5)]
    for age, name in zip((3, 2, 1), names, strict=False):
        compiles(name)
        make_old(file_of(own_cache, name), age)
    monkeypatch.setattr(pruning, "MOST_BYTES", 3.5 * file_of(own_cache, names[0]).stat().st_size)
    assert not compiles(names[0])
    for name, kept in ((names[3], [0, 2, 3]), (names[4], [0, 3, 4])):
        compiles(name)
        assert sorted(file.stem for file in own_cache.rglob("*.code")) == [names[number] for number in kept]


def test_older_versions_and_leftovers_go_but_nothing_that_is_not_ours(tmp_path, code, monkeypatch):
    root, ours = tmp_path / "root", pruning.HEADER + bytes(100)
    old, mixed = root / ("0" * 16), root / ("1" * 16)
    put(old / f"{NAME}.code", pickle.dumps(code._reduce()[:1]), 9)
    put(old / f"{NAME}.lock", b"", 9)
    put(mixed / f"{NAME}.0123abcd.partial", ours, 9)
    staying = [
        put(mixed / f"{OTHER}.lock", b"", 0),
        put(mixed / f"{OTHER}.0123abcd.partial", ours, 0),
        put(mixed / f"{NAME}.code", b"a thesis", 9),
        put(mixed / f"{NAME}.lock", b"a thesis", 9),
        put(mixed / "thesis.code", ours, 9),
        put(root / f"{NAME}.code", ours, 9),
        put(root / "backup" / f"{NAME}.code", ours, 9),
        put(tmp_path / "outside" / f"{NAME}.code", ours, 9),
        mixed / f"{OTHER}.code",
    ]
    staying[-1].symlink_to(staying[-2])
    (root / ("2" * 16)).symlink_to(tmp_path / "outside")
    monkeypatch.setattr(pruning, "MOST_BYTES", 0)
    pruning.prune(root)
    assert not old.exists()
    assert not (mixed / f"{NAME}.0123abcd.partial").exists()
    assert all(file.exists() for file in staying)
