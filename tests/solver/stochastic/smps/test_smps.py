"""What the SMPS reader loads, refuses, samples and assumes."""

import gzip
import random
import re
from pathlib import Path

import pytest
from pytest import approx

from solver import InputError, load_instance, solve
from solver.api import check
from solver.parameters import Parameters
from tests.places import DATA
from tests.solver.stochastic.random_problems import DIALECTS, draw, write

# Buy papers at 1, and sell at 3 as many as are wanted. The best is to buy 6, and gain 6.
FILES = {
    ".cor": """NAME news
ROWS
 N cost
 L stock
 L demand
COLUMNS
 buy cost 1 stock -1
 sell cost -3 stock 1
 sell demand 1
RHS
 RHS demand 5
ENDATA
""",
    ".tim": "TIME news\nPERIODS\n buy cost ONE\n sell stock TWO\nENDATA\n",
    ".sto": "STOCH news\nINDEP DISCRETE\n RHS demand 2 TWO 0.5\n RHS demand 6 TWO 0.5\nENDATA\n",
}


def news(folder, ending=".cor", old="", new=""):
    assert old in FILES[ending]
    for each, text in FILES.items():
        (folder / f"news{each}").write_text(text.replace(old, new, 1) if each == ending else text)
    return folder / "news.cor"


def test_a_newsvendor_whose_stages_are_bounded_only_together(tmp_path):
    result = solve(news(tmp_path))
    assert (result.objective, result.solution, result.notices) == (approx(-6), approx((6,)), ())


@pytest.mark.parametrize(
    ("ending", "old", "new", "message"),
    [
        (".cor", "RHS\n", "QUADOBJ\n", "cor, line 10: the section QUADOBJ states quadratic terms"),
        (".cor", "RHS\n", " QUADOBJ\n", "cor, line 10: the section QUADOBJ states"),
        (".cor", "RHS\n", "RHX\n", "cor, line 10: the section 'RHX' is not one of"),
        (".cor", "NAME news", "*SENSE:Maximize\nNAME news", "line 1: .* Add a line OBJSENSE MAX"),
        (".cor", "ROWS", "OBJSENSE MAX\n MIN\nROWS", "line 3: OBJSENSE must be either"),
        (".cor", "ROWS", "OBJNAME stock\nROWS", "line 2: OBJNAME must name a row of kind N"),
        (".cor", "ENDATA", "RHS\n RHS demand 4\nENDATA", "line 13: .* another value already"),
        (".cor", "ENDATA", "BOUNDS\n UP B buy 3\n UP B buy 4\nENDATA", "line 14: .* another UP"),
        (".cor", "demand 5", "demand -1e30", "line 11: no value of this row can meet"),
        (".cor", "sell demand 1", "sell demand 1e30", "line 9: 1e30 counts as infinite"),
        (".cor", "sell demand 1", "sell demand 1_0", "line 9: '1_0' is not a number"),
        (".cor", "ENDATA", "ENDATA\n RHS stock 1", "line 13: the model goes on after the ENDATA"),
        (".sto", "ENDATA", "ENDATA\nBLOCKS", "line 6: the model goes on after the ENDATA"),
        (".tim", " TWO\nENDATA", "", "tim: it does not end with ENDATA"),
        (".sto", "ENDATA", "", "sto: it does not end with ENDATA"),
        (".sto", "6 TWO", "6 ONE", "line 4: this outcome branches off in the first period"),
        (".sto", "6 TWO 0.5", "6 TWO 0.3\n RHS demand 7 LAST 0.2", "line 5: .* Only two stages"),
        (".sto", "RHS demand 2", "sel demand 2", "line 3: 'sel' is not a column.* Did you mean"),
        (".sto", "RHS demand 2", "wish demand 2", "line 3: 'wish' is not a column"),
        (".sto", "RHS demand 2", "UI B sell 2", "line 3: UI is for integer columns"),
        (".sto", "demand 2", "demand -1e30", "line 3: .* nothing can meet"),
        (".sto", "DISCRETE", "ADD MULTIPLY", "line 2: a section takes only one of"),
        (".sto", "ENDATA", "BLOCKS\n BL b 1\n sell cost 1 cost 2\nENDATA", "line 7: .* already"),
        (".tim", "ENDATA", "ROWS\n stock ONE\n stock TWO\nENDATA", "line 7: .* another period"),
        (".cor", "ENDATA", "", "cor: it does not end with ENDATA"),
        (".cor", "sell demand 1", "sell demnd 1", "line 9: 'demnd' is not a row. Did you mean"),
        (".cor", "sell demand 1", "sell demand 1,5", "line 9: '1,5' is not a number"),
        (".cor", "sell demand 1", "sell stock 2", "line 9: this entry is given twice"),
        (".cor", "sell demand 1", "to sell demand 1", "line 9: .* cannot hold a space"),
        (".cor", "ENDATA", " OTHER stock 1\nENDATA", "line 12: this is a second set of RHS"),
        (".cor", "ENDATA", "BOUNDS\n SC B sell 1\nENDATA", "line 13: .* semi-continuous"),
        (".cor", "ENDATA", "BOUNDS\n XX B sell 1\nENDATA", "line 13: the bound must be one of"),
        (".cor", "ENDATA", "BOUNDS\n UI B sell 9\nENDATA", "integer .* relax_recourse = true"),
        (".tim", "ENDATA", " sell demand LAST\nENDATA", "tim, line 5: this is a third stage"),
        (
            ".tim",
            "sell stock",
            "sell demand",
            "line 4: the first-stage row 'stock' holds .* 'sell'",
        ),
        (".sto", "DISCRETE", "NORMAL", "sto, line 2: NORMAL is not read"),
        (".sto", "6 TWO 0.5", "6 TWO 0.4", "line 3: the probabilities from here on sum to 0.9"),
        (".sto", "RHS demand 6", "sel demand 6", "line 4: 'sel' is not a column.* Did you mean"),
        (".sto", "RHS demand 6", "buy cost 6", "line 4: this number belongs to the first stage"),
        (".sto", "ENDATA", "BLOCKS\n BL b TWO 1\n RHS demand 1\nENDATA", "line 6: .* an earlier"),
        (".sto", "ENDATA", "SCENARIOS\n SC a b 1 TWO\nENDATA", "line 6: .* ROOT or an earlier"),
    ],
)
def test_a_fault_is_named_with_its_file_line_and_cure(tmp_path, ending, old, new, message):
    with pytest.raises(InputError, match=message):
        solve(news(tmp_path, ending, old, new))


@pytest.mark.parametrize(
    ("ending", "old", "new", "objective"),
    [
        (".cor", "\n sell", "\nsell", -6),
        (".cor", " RHS demand 5", "RHS demand 5 stock 1", -7),
        (".cor", " sell demand 1", " sell demand 1\n * sell stock 2\n *a remark", -6),
        (
            ".cor",
            " sell demand 1",
            " sell demand 1\n $y cost -2 stock 1 $ any\nBOUNDS\n UP B $y 1",
            -7,
        ),
        (".cor", "ROWS\n", "OBJNAME cost\nROWS\n N other\n", -6),
        (".cor", "ENDATA", "BOUNDS\n BV buy 1\nENDATA", -2),
        (".cor", "ENDATA", "RANGES\n R stock 1e30\nENDDATA", -6),
        (".sto", "demand 2 TWO 0.5", "demand 1e30 TWO 0.3\n RHS demand 2 TWO 0.2", -9.6),
        (".sto", "INDEP", " INDEP", -6),
        (".tim", " ONE\n sell stock TWO", " ONE\n sell stock TWO $ the sales", -6),
    ],
)
def test_an_unusual_but_valid_form_is_read(tmp_path, ending, old, new, objective):
    result = solve(news(tmp_path, ending, old, new), method="extensive", threads=1)
    assert (result.objective, result.notices) == (approx(objective), ())


@pytest.mark.parametrize(
    "stoch",
    [
        "INDEP\n RHS demand 2 Stage 2 0.5\n RHS demand 6 Stage 2 0.5",
        "BLOCKS\n BL b Stage 2 0.5\n RHS demand 2\n BL b Stage 2 0.5\n RHS demand 6",
        "SCENARIOS\n SC a ROOT 0.5 Stage 1\n RHS demand 2\n SC b a 0.5 Stage 2\n RHS demand 6",
    ],
)
@pytest.mark.parametrize(
    "periods",
    [
        " buy cost Stage 1\n sell stock Stage 2",
        " Stage 1\n Stage 2\nROWS\n stock Stage 2\n demand Stage 2\n"
        "COLUMNS\n buy Stage 1\n sell Stage 2",
    ],
)
def test_the_name_of_a_period_may_hold_spaces(tmp_path, stoch, periods):
    expected = load_instance(news(tmp_path)).digest
    (tmp_path / "news.tim").write_text(f"TIME\nPERIODS\n{periods}\nENDATA\n")
    (tmp_path / "news.sto").write_text(f"STOCH\n{stoch}\nENDATA\n")
    instance = load_instance(tmp_path / "news.cor")
    assert (instance.digest, instance.notices) == (expected, ())


@pytest.mark.parametrize("packed", [(".cor", ".tim", ".sto"), (".cor",), (".sto",)])
def test_compressed_files_are_the_same_instance(tmp_path, packed):
    plain = load_instance(news(tmp_path))
    (tmp_path / "news.smps").write_text("news.cor\nnews.tim\nnews.sto\n")
    for ending in packed:
        path = tmp_path / f"news{ending}"
        Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    for path in (*tmp_path.glob("news.cor*"), tmp_path / "news.smps"):
        instance = load_instance(path)
        assert (instance.name, instance.digest) == ("news", plain.digest)
        assert all(file.exists() for file in instance.files)


# The inputs in tests/data/smps. Each gives its optimum, or a refusal that names the line.
SAMPLES = {
    "dollar": -6,
    "indented": -6,
    "period_name": -6,
    "rhs1e30": -6,
    "star_col": -14,
    "dup_in_sc": r"dup_in_sc\.sto, line 5: this outcome has a value for this number already",
    "first_period": r"first_period\.sto, line 5: this outcome branches off in the first period",
    "quad_after": r"quad_after\.cor, line 15: the model goes on after the ENDATA of line 14",
    "typo_col": r"typo_col\.sto, line 3: 'y' is not a column.* Did you mean 'Y'",
}


@pytest.mark.parametrize(("name", "expected"), SAMPLES.items())
def test_a_sample_gives_its_optimum_or_names_the_line_at_fault(name, expected):
    path = DATA / "smps" / f"{name}.cor"
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            load_instance(path)
    else:
        assert solve(path, threads=1).objective == approx(expected)


def test_integer_recourse_is_passed_on_unless_it_is_relaxed():
    instance = load_instance(DATA / "smps" / "intrec.cor")
    assert [list(each.integer) for each in instance.problem().scenarios] == 2 * [[1, 0, 0]]
    assert not any(each.integer for each in instance.problem(relax_recourse=True).scenarios)
    assert solve(instance, method="extensive", threads=1).objective == approx(-6)


def test_a_missing_file_is_named(tmp_path):
    news(tmp_path).with_suffix(".tim").unlink()
    with pytest.raises(InputError, match=r"needs one time file beside it, news\.tim"):
        load_instance(tmp_path / "news.cor")


@pytest.mark.parametrize(
    ("ending", "old", "new", "objective", "notice"),
    [
        (".cor", "RHS\n", " *y cots -2\nRHS\n", -6, "line 10: .* so it is a comment"),
        (".cor", " buy", " *M 'MARKER' 'INTEND'\n buy", -6, "line 7: .* is read as a name"),
        (".tim", "ENDATA", "", -6, "does not end with ENDATA"),
        (".cor", "ENDATA", "ENDATA\nThe optimum is -6", -6, "line 13: the text after ENDATA"),
        (
            ".cor",
            "ENDATA",
            "BOUNDS\n FX B buy 0\n UP B buy 1\nENDATA",
            -2,
            "line 14: this replaces",
        ),
        (".sto", "6 TWO", "6 LATER", -6, "no period 'LATER'"),
        (".sto", "ENDATA", "SCENARIOS\n SC a ROOT 1 TWO -99\nENDATA", -6, "SCIP reads it"),
        (".sto", FILES[".sto"], "STOCH\nENDATA", -10, "lists nothing random"),
        (".sto", "6 TWO 0.5", "6 TWO 0.499", 6 - 3 * (1 + 6 * 0.499), "taken as written"),
        (
            ".cor",
            " buy cost 1 stock -1",
            " M MARKER INTORG\n buy cost 1 stock -1\n M MARKER INTEND",
            -2,
            "binary",
        ),
        (
            ".sto",
            "RHS demand 2 TWO 0.5\n RHS",
            "B demand 2 TWO 0.5\n B",
            -6,
            "as the right-hand side",
        ),
    ],
)
def test_what_is_assumed_gets_a_notice(tmp_path, ending, old, new, objective, notice):
    result = solve(news(tmp_path, ending, old, new))
    assert result.objective == approx(objective)
    assert [bool(re.search(notice, each)) for each in result.notices] == [True]


def test_relaxed_recourse_is_continuous(tmp_path):
    path = news(tmp_path, ".cor", "ENDATA", "BOUNDS\n UI B sell 2.5\nENDATA")
    assert solve(path, relax_recourse=True).objective == approx(2.5 - 3 * (1 + 1.25))


def test_too_many_scenarios_need_a_sample_that_no_seed_changes(tmp_path):
    places = ("RHS demand", "sell cost", "sell demand", "sell stock")
    lines = "".join(f" {place} {n + 1} {1 / 1000}\n" for place in places for n in range(1000))
    path = news(tmp_path, ".sto", " RHS demand 2 TWO 0.5\n RHS demand 6 TWO 0.5\n", lines)
    with pytest.raises(InputError, match=r"sto: there are 1,000,000,000,000 .* \"sample:"):
        solve(path)
    few, more = (load_instance(path).problem(f"sample:{n}").scenarios for n in (3, 400))
    demands = [each.row_upper[1] for each in more]
    assert [each.row_upper[1] for each in few] == demands[:3] == [637, 814, 544]
    assert sum(demands) / 400 == approx(500, rel=0.1)


def test_the_digest_follows_the_numbers_alone(tmp_path):
    def digest(*change):
        return load_instance(news(tmp_path, *change)).digest

    assert digest(".cor", "cost 1 stock", "cost 1.0\n* note\n buy stock") == digest()
    assert len({digest(), digest(".sto", "2", "3"), digest(".cor", "L demand", "E demand")}) == 3
    assert digest() == "b1fd0a21db16fe7a802997f9d644d000cdda07e7ccc0e68ca33cbd0e201bc91d"


SCRAPS = [
    "",
    "0",
    "-1",
    "1e30",
    "-inf",
    "nan",
    "1e-320",
    "x0",
    "y1",
    "r0",
    "r2",
    "RHS",
    "SC",
    "BL",
    "UP",
]
SCRAPS += ["\n", "\n ", "ENDATA", "\nRANGES\n", "'MARKER'", "é", "\0", "9" * 999, "$", "*"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_damaged_file_is_read_or_clearly_refused(tmp_path, rounds):
    rng, refused = random.Random(rounds), 0
    for _ in range(rounds):
        path = write(draw(rng.randrange(20)), tmp_path, rng.choice(DIALECTS))
        victim = rng.choice(sorted(tmp_path.glob(f"{path.stem}.*")))
        text = victim.read_text("latin-1")
        for _ in range(rng.randint(1, 2)):
            start, end = rng.choice([each.span() for each in re.finditer(r"\S+|\n.*", text)])
            text = text[:start] + rng.choice(SCRAPS) + text[end:]
        victim.write_text(text, "latin-1")
        try:
            check(path, Parameters())
        except InputError as error:
            assert len(str(error)) < 1500
            refused += 1
    assert 0.3 * rounds < refused < 0.95 * rounds
