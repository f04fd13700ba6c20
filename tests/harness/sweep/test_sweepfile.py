import codecs

import pytest

from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from solver.errors import InputError
from tests.harness.support import write_case, write_sweep

TEXT = """\
name = "Größe"  # a comment
instances = ["*.m"]
strategies = ["default", "hybrid+"]
[parameters]
seed = [0, 1]
time_limit = 60
[slurm]
cpus = 4
[report]
min_time = 50
"""
BASE = 'instances = ["a.m"]\n'


def read(folder, content):
    write_case(folder / "a.m")
    (folder / "s.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sweep(folder / "s.toml")


def names(folder, *patterns):
    return [instance.name for instance in read_sweep(write_sweep(folder, patterns)).instances]


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" = ", "\u00a0=\u00a0"),
        TEXT.replace('"hybrid+"', '" Hybrid+ "'),
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
    ],
    ids=["plain", "crlf", "cr", "nbsp", "case", "bom", "utf16", "cp1252"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    sweep = read(tmp_path, content)
    assert sweep.name == "Größe"
    assert [strategy.name for strategy in sweep.strategies] == ["default", "hybrid+"]
    assert sweep.blocks[0].axes == {"seed": (0, 1), "time_limit": (60,)}
    assert (sweep.slurm.cpus, sweep.slurm.mem_gb) == (4, 16)
    assert sweep.report == {"min_time": 50}


def test_only_instances_are_required(tmp_path):
    sweep = read(tmp_path, 'instances = "a.m"')
    assert (sweep.name, [run.config for run in expand(sweep)]) == ("s", ["hybrid"])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "'instances' is missing"),
        ("instances = []", "instances = [] is not valid"),
        ("instances = [1]", "instances = [1] is not valid"),
        ('instance = ["a.m"]', "Did you mean 'instances'?"),
        ('instances = ["grids/*.m"]', "'grids/*.m' matches no file"),
        ('instances = ["case14_ieee"]', '"pglib:case14_ieee"'),
        ('instances = ["pglib:case14_iee"]', "Did you mean 'case14_ieee'?"),
        ('instances = ["."]', "is a folder"),
        ('instances = [""]', "is a folder"),
        ('instances = ["a\\u0000*"]', "matches no file"),
        ('instances = ["' + "x" * 300 + '"]', "name too long"),
        ("instances = [“a.m”]", "straight quotes"),
        ('instances = ["C:\\Users\\a.m"]', "forward slashes"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (BASE + "reference = True", "lower case"),
        (BASE + "name = paper", "line 2"),
        (BASE + 'strategies = ["hybird"]', "Did you mean 'hybrid'?"),
        (BASE + "time_limit = 5", "It belongs under [parameters]."),
        (BASE + "[parameter]", "Did you mean 'parameters'?"),
        (BASE + '[parameters]\nstrategies = ["hybrid"]', "It belongs above the first table."),
        (BASE + "[parameters]\ntimelimit = 5", "[parameters]: unknown key 'timelimit'. Did you"),
        (BASE + "[parameters]\nseed = []", "leaves no runs"),
        (BASE + "[parameters]\nseed = [0, -1]", "seed = -1 is not valid"),
        (BASE + "[parameters]\nseed = [[0]]", "seed = [0] is not valid"),
        (BASE + "[parameters]\ntime_limit = 03:00:00", "time_limit = "),
        (BASE + "[slurm]\ncpu = 4", "[slurm]: unknown key 'cpu'. Did you mean 'cpus'?"),
        (BASE + '[slurm]\nmem_gb = "16G"', "mem_gb = '16G' is not valid"),
        (BASE + "[report]\nshift = -1", "[report]: shift = -1 is not valid"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_gets_the_file_and_a_hint(tmp_path, content, expected):
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "s.toml"))
    assert expected in str(caught.value)


def test_paths_are_relative_to_the_file_even_in_a_folder_with_glob_characters(tmp_path):
    write_case(tmp_path / "v[1]" / "sub" / "c[2].m", 70)
    assert names(tmp_path / "v[1]", "*.m", "sub/c[2].m") == ["a", "b", "c[2]"]


def test_absolute_home_and_windows_paths_are_found(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_case(tmp_path / "grids" / "c.m", 70)
    for pattern in (f"{tmp_path}/grids/*.m", "~/grids/*.m", "~/grids/c.m", "..\\grids\\c.m"):
        assert names(tmp_path / "study", pattern) == ["c"]


def test_a_glob_skips_hidden_files_and_a_file_named_twice_counts_once(tmp_path):
    (tmp_path / "._a.m").write_bytes(b"\0\5\26\7")
    assert names(tmp_path, "b.m", "*.m") == ["b", "a"]


def test_two_instances_with_one_name_are_refused(tmp_path):
    write_case(tmp_path / "old" / "a.m", 70)
    with pytest.raises(InputError, match=r"two instances are named 'a'.*old/a\.m"):
        names(tmp_path, "a.m", "old/a.m")


def test_one_network_under_two_names_runs_once_with_a_notice(tmp_path):
    write_case(tmp_path / "copy.m")
    sweep = read_sweep(write_sweep(tmp_path, ["a.m", "copy.m"]))
    assert [instance.name for instance in sweep.instances] == ["a"]
    assert "copy.m has the same content as the instance a" in sweep.notices[0]


def test_a_matrix_past_the_limit_is_refused_before_any_instance_is_read(tmp_path):
    (tmp_path / "broken.m").write_text("not a case")
    axes = {"seed": list(range(1001)), "budget": list(range(1, 1001))}
    with pytest.raises(InputError, match=r"1,001,000 cells .* the limit is 1,000,000"):
        read_sweep(write_sweep(tmp_path, ["broken.m"], **axes))


def test_a_matrix_of_a_million_is_accepted(tmp_path):
    sweep = read_sweep(write_sweep(tmp_path, seed=list(range(1000)), budget=list(range(1, 1001))))
    assert [len(axis) for axis in sweep.blocks[0].axes.values()] == [1000, 1000]
