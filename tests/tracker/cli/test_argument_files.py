"""`track COMMAND @FILE`."""

import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queries.errors import UsageError
from tracker.cli import flags_with_values
from tracker.cli.argument_files import with_files_read


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("home").mkdir()


def read(line):
    return with_files_read(line.split(), flags_with_values)


def words_of(text):
    Path("args").write_text(text)
    return read("sweep @args")[1:]


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("run @x --seed 2", "run a b --seed 2"),
        ("run @x @x", "run a b a b"),
        ("run --label @x @x", "run --label @x a b"),
        ("run --label=@x @x", "run --label=@x a b"),
        ("run --label --label @x", "run --label --label a b"),
        ("run --label -- @x", "run --label -- a b"),
        ("run --strict @x", "run --strict a b"),
        ("plot -o @x", "plot -o @x"),
        ("solve -track @x -decay @x", "solve -track a b -decay @x"),
        ("run @x -- @x", "run a b -- @x"),
        ("sweep @real @re* @ x@x", "sweep @real @re* @ x@x"),
        ("run @sub/nested @x", "run a b --label @x --label @x"),
        ("@whole c", "run --label @x a b c"),
        ("run @~/mine", "run c"),
    ],
)
def test_which_words_are_read_as_files(line, meant):
    Path("sub").mkdir()
    files = {"x": "a b", "@real": "", "real": "no", "sub/nested": "@x --label @x --label", "home/mine": "c"}
    for name, text in (files | {"whole": "run --label @x @x"}).items():
        Path(name).write_text(text)
    assert read(line) == meant.split()


def test_comments_quotes_and_joined_lines():
    text = """# it's a comment \\\na#1 '#2' \\#3 # gone\n--label "two\nlines" \\ \n '' b\\\nc "\\"\\d" $HOME\\"""
    assert words_of(text) == ["a#1", "#2", "#3", "--label", "two\nlines", "", "bc", '"\\d', "$HOME"]


def test_wildcards_and_the_home_folder_count_outside_quotes():
    for name in ("b 1.cnf", "a.cnf", ".c.cnf", "home/d.cnf"):
        Path(name).touch()
    assert words_of("*.cnf '*.cnf' 'b '?.cnf seed=1*") == ["a.cnf", "b 1.cnf", "*.cnf", "b 1.cnf", "seed=1*"]
    assert words_of("~/*.cnf ~ '~' a~") == [str(Path.home() / "d.cnf"), str(Path.home()), "~", "a~"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")
@settings(max_examples=150)
@given(st.text("ab* #'\"\\", max_size=12))
def test_a_line_is_split_as_the_shell_splits_it(line):
    Path("args").write_text(text := f"first {line}a\n")
    shell = subprocess.run(["sh", "-c", f"printf '%s\\0' {text}"], capture_output=True, text=True, check=False)
    if shell.returncode:
        with pytest.raises(UsageError, match="never closed"):
            words_of(text)
    elif "**" not in line:
        assert words_of(text) == shell.stdout.split("\0")[:-1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_from_windows(track, encoding):
    Path("args").write_bytes("--preset \\\r\n  minisat # größer\r\n--format csv\r\n".encode(encoding))
    assert track("options", "@args") == track("options", "--preset", "minisat", "--format", "csv")


def test_what_is_wrong_with_a_file_is_named(track):
    files = {"open": "a\n'b c'\n--label it's\nd", "one": "@two", "two": "@./one", "binary": "abc\0", "empty": "# no"}
    for name, text in files.items():
        Path(name).write_text(text)
    assert "open, line 3: the quote ' is never closed" in track("sweep", "@open", code=2).err
    assert "@one reads @two reads @./one" in track("sweep", "@one", code=2).err
    assert "binary: holds binary data" in track("sweep", "@binary", code=2).err
    assert "gone: cannot read it: No such file" in track("sweep", "@gone", code=2).err
    assert "home: cannot read it" in track("sweep", "@home", code=2).err
    assert "empty holds no arguments" in track("presets", "@empty").err
    assert "COMMAND @FILE" in track("--help").out
