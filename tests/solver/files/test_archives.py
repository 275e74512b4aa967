"""An archive gives its whole formula or an error, as its own tool decides."""

import bz2
import gzip
import io
import lzma
import shutil
import subprocess
import tarfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import InputError, Solver, read_dimacs
from solver.files import archives
from solver.files.archives import read_blocks, zstd
from tests.support.formulas import needs_shared, pigeons
from tests.support.oracles import check_proof
from tests.support.paths import SHARED

PARTS = [b"p cnf 2 4\n1 2 0\n-1 2 0\n", b"", b"1 -2 0\n" + b"c filler\n" * 40, b"-1 -2 0\n"]
WHOLE = b"".join(PARTS)
PACK = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "xz": lambda data: lzma.compress(data, preset=0),
    "bzip2": bz2.compress,
    "zstd": lambda data: zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1}),
}
SKIPPABLE = b"\x50\x2a\x4d\x18\x02\0\0\0ab"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "f.cnf"


def unpack(file, content):
    file.write_bytes(content)
    try:
        return b"".join(read_blocks(file))
    except InputError as error:
        assert "damaged or cut short" in str(error)
        return None


@pytest.mark.parametrize("tool", PACK)
@pytest.mark.parametrize("piece", [7, 2**17])
def test_streams_padding_and_trailers(file, monkeypatch, tool, piece):
    monkeypatch.setattr(archives, "READ_BYTES", piece)
    streams = [PACK[tool](part) for part in PARTS]
    joined = b"".join(streams)
    assert unpack(file, joined) == WHOLE
    for zeros, allowed in ((12, tool != "zstd"), (3, tool in ("gzip", "bzip2"))):
        assert unpack(file, joined + bytes(zeros)) == (WHOLE if allowed else None)
        assert unpack(file, bytes(zeros).join(streams)) == (WHOLE if allowed else None)
    assert unpack(file, joined + b"1 0\n") is None
    ends = {len(b"".join(streams[:count])) for count in range(len(streams))}
    assert {cut for cut in range(6, len(joined)) if unpack(file, joined[:cut]) is not None} == ends - {0}


@pytest.mark.slow
@pytest.mark.parametrize("tool", PACK)
@settings(max_examples=80)
@given(data=st.data())
def test_damage_gives_the_whole_or_an_error(file, tool, data):
    content = bytearray(b"".join(map(PACK[tool], PARTS)))
    at, harm = data.draw(st.integers(6, len(content) - 1)), data.draw(st.sampled_from(["flip", "drop", "pad"]))
    if harm == "flip":
        content[at] ^= 1 << data.draw(st.integers(0, 7))
    else:
        count = data.draw(st.integers(1, 8))
        content[at : at + count * (harm == "drop")] = bytes(count * (harm == "pad"))
    ours = unpack(file, content)
    assert ours in (WHOLE, None)
    if shutil.which(tool):
        theirs = subprocess.run([tool, "-dc"], input=content, capture_output=True)
        # gzip and bzip2 warn and stop at what they take for trailing garbage, which may be a stream.
        if b"trailing garbage" not in theirs.stderr:
            assert ours == (theirs.stdout if theirs.returncode == 0 else None)


def test_skippable_frames_of_zstd(file):
    assert unpack(file, SKIPPABLE + SKIPPABLE.join(map(PACK["zstd"], PARTS)) + SKIPPABLE) == WHOLE


@pytest.mark.parametrize("options", [{"dict_size": 4096}, {"dict_size": 3 * 2**20}, {"lc": 0, "lp": 2, "pb": 0}])
def test_lzma_with_any_settings(file, options):
    content = lzma.compress(WHOLE, lzma.FORMAT_ALONE, filters=[{"id": lzma.FILTER_LZMA1, "preset": 0, **options}])
    assert unpack(file, content) == WHOLE
    assert unpack(file, content[:-3]) is unpack(file, content + b"more") is None


def test_damage_after_a_percent_sign_is_still_found(file, monkeypatch):
    monkeypatch.setattr("solver.files.textfile.CHUNK_BYTES", 1)
    file.write_bytes(PACK["xz"](b"p cnf 1 2\n1 0\n%\n-1 0\n") + b"junk")
    with pytest.raises(InputError, match="damaged"):
        read_dimacs(file)


def test_containers_are_named(file):
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("empty.cnf"))
    cases = {tar.getvalue(): "a tar archive. Unpack", gzip.compress(tar.getvalue()): "a tar archive. Unpack"}
    for content, message in (cases | {gzip.compress(bz2.compress(WHOLE)): "twice, first with bzip2"}).items():
        file.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_dimacs(file)


@pytest.mark.parametrize("ending", ["gz", "xz", "bz2", "lzma", "zst"])
def test_proofs_are_compressed_as_their_names_say(tmp_path, ending):
    Solver(pigeons(3), proof=(proof := tmp_path / f"p.{ending}")).solve()
    text = b"".join(read_blocks(proof))
    assert text != proof.read_bytes()
    check_proof(pigeons(3), text.decode())


@needs_shared
def test_the_public_cases():
    def outcome(name):
        try:
            return Solver(read_dimacs(SHARED / "inputs" / name)).solve().status
        except InputError as error:
            return str(error)

    expected = {
        "UNSAT": ["padded-streams.cnf.xz", "padded-end.cnf.xz", "small-dictionary.cnf.lzma", "php4.cnf.zst"],
        "damaged or": ["second-stream-damaged.cnf.xz", "second-stream-damaged.cnf.bz2"],
        "tar archive": ["one-formula.tar.gz"],
        "incremental": ["cubes.icnf"],
    }
    assert [name for word, names in expected.items() for name in names if word not in outcome(name)] == []
    assert outcome("comment-after-zero.cnf") == "SAT"
