"""A split model has the optimum that Gurobi finds for the whole."""

import doctest
import gzip
import warnings
from importlib import import_module

import gurobipy as gp
import numpy as np
import pytest
from gurobipy import GRB

from solver import InputError, TwoStageProblem, from_model, load_instance, solve
from solver.stochastic.existing import blocks
from tests.solver.stochastic.existing.models import depots, shuffled_blocks


def assert_same_optimum(model, problem, methods=("benders", "extensive"), **parameters):
    model.optimize()
    assert model.Status == GRB.OPTIMAL
    for method in methods:
        result = solve(problem, "default", method=method, gap=1e-7, threads=1, **parameters)
        assert result.status == "optimal", result.message
        assert result.objective == pytest.approx(model.ObjVal, abs=1e-5)
    return result


@pytest.mark.parametrize("seed", range(12))
def test_random_models_keep_their_optimum_from_gurobipy_and_from_files(env, tmp_path, seed):
    model, first, n_blocks = shuffled_blocks(env, seed)
    problem = from_model(model, first)
    assert isinstance(problem, TwoStageProblem) and problem.n_blocks == n_blocks
    methods = ["extensive"] if seed % 3 == 0 else ["benders", "extensive"]
    assert_same_optimum(model, problem, methods)
    for ending in ("lp", "mps"):
        model.write(path := str(tmp_path / f"model.{ending}"))
        result = assert_same_optimum(model, path, methods[:1], first_stage="x[first,*")
        assert f"{n_blocks} independent blocks" in result.notices[-1]

    # The solution is an optimal one when its values go to the variables of these names.
    optimum, names = model.ObjVal, from_model(path, "x[first,*]").first_stage.names
    for name, value in zip(names, result.solution, strict=True):
        model.addConstr(model.getVarByName(name) == value)
    model.optimize()
    assert model.ObjVal == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("n_days", [2, 3, 7, 49])
def test_costs_are_exact_and_equal_matrices_are_shared(env, n_days):
    scenarios = from_model(depots(env, n_days)[0]).scenarios
    assert len(scenarios) == n_days and sum(each.probability for each in scenarios) == 1
    for each in scenarios:
        assert list(each.probability * each.cost) == [0.1, 0.1 + 0.3, 0.1 + 0.3, 0.1, 3, 3]
        assert each.recourse is scenarios[0].recourse and each.technology is scenarios[0].technology


def test_a_solved_model_keeps_its_solution(env):
    model, opened, _ = depots(env)
    model.optimize()
    before = model.Fingerprint, model.ObjVal, opened[0].X
    assert "3 independent blocks" in repr(from_model(model))
    assert (model.Fingerprint, model.ObjVal, opened[0].X) == before


NAMES = [
    "x[1,2]",
    "x[1,3]",
    "x[12,2]",
    "x1",
    "open(a_1)",
    "open(b_1)",
    "opening",
    "a,b",
    "s*",
    "sx",
]


def named(env):
    model = gp.Model("named", env)
    variables = [model.addVar(name=name) for name in NAMES]
    model.addConstrs(model.addVar(obj=1) >= 1 for _ in range(2))
    return model, variables


@pytest.mark.parametrize(
    ("patterns", "chosen"),
    [
        ("x[1,2]", [0]),
        ("x[1, 2], x[12,2],", [0, 2]),
        ("x[1,*]", [0, 1]),
        ("x[1,*", [0, 1]),
        ("x[*,2],x?", [0, 2, 3]),
        ("x[*,open(*", [0, 1, 2, 4, 5]),
        ("x", [0, 1, 2]),
        ("open", [4, 5]),
        ("open*", [4, 5, 6]),
        ("a,b", [7]),
        ("x1,a,b", [3, 7]),
        ("s*", [8]),
        (["x1", ("open(?_1)",)], [3, 4, 5]),
    ],
)
def test_patterns_choose_what_a_user_means(env, patterns, chosen):
    assert from_model(named(env)[0], patterns).first_stage.names == tuple(NAMES[i] for i in chosen)


@pytest.mark.parametrize(
    ("first_stage", "message"),
    [
        ("x1,opn*,x", r"'opn\*' matches no variable. Did you mean 'open\*'"),
        ("x[1]", r"'x\[1\]' matches no variable"),
        ("", "'' matches no variable. Its names look like"),
        ([0, 1], "variables or name patterns, not int"),
    ],
)
def test_a_first_stage_that_names_nothing_is_refused(env, first_stage, message):
    with pytest.raises(InputError, match=message):
        from_model(named(env)[0], first_stage)


def test_variables_come_alone_or_in_any_container_but_only_from_this_model(env):
    model, opened, _ = depots(env, kind="C")
    grid = model.addMVar((1, 2), name="grid")
    problem = from_model(model, [opened, grid, grid[0, 0], "short[0,0]"])
    assert problem.first_stage.names == (
        "open[0]",
        "open[1]",
        "short[0,0]",
        "grid[0,0]",
        "grid[0,1]",
    )
    other = model.copy()
    with pytest.raises(InputError, match="not in this model"):
        from_model(model, other.getVars()[0])


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
@pytest.mark.parametrize(
    ("first_stage", "n_blocks", "notice"),
    [
        (None, 1, "no first stage"),
        ("*", 0, "no second stage"),
        ("open,ship,short[0,*]", 4, "4 ind"),
    ],
)
@pytest.mark.filterwarnings("ignore:depots")
def test_either_stage_may_be_empty(env, backend, first_stage, n_blocks, notice):
    model = depots(env, kind="C")[0]
    problem = from_model(model, first_stage)
    assert problem.n_blocks == n_blocks
    assert notice in assert_same_optimum(model, problem, backend=backend).notices[-1]


@pytest.mark.filterwarnings("ignore:model")
def test_a_model_may_have_no_rows_or_an_impossible_empty_one(env):
    model = gp.Model(env=env)
    with pytest.raises(InputError, match="no variables"):
        from_model(model)
    model.addVars(2, ub=2.5, obj=-1, vtype=["I", "C"])
    assert_same_optimum(model, from_model(model))
    model.addConstr(gp.LinExpr() >= 1)
    assert solve(from_model(model), threads=1).status == "infeasible"


def test_fixed_variables_that_cancel_leave_no_rounding_error(env):
    model = depots(env)[0]
    fixed = model.addVars(2, lb=[0.1, 0.2], ub=[0.1, 0.2], obj=1)
    model.addConstr(fixed.sum() == 0.3)
    problem = from_model(model)
    assert not len(problem.first_stage.row_lower)
    assert_same_optimum(model, problem)


def test_more_blocks_than_the_limit_are_joined(env, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_SCENARIOS", 6)
    monkeypatch.setattr(blocks, "JOINED_SCENARIOS", 3)
    model = depots(env, 7)[0]
    problem = from_model(model)
    assert (problem.n_blocks, len(problem.scenarios)) == (7, 3)
    assert "joined into 3 scenarios" in assert_same_optimum(model, problem).notices[-1]


def link_by_a_budget(model, ship):
    model.addConstr(ship.sum() <= 30, "budget")


def link_by_ramps(model, ship):
    model.addConstrs((ship[d, 0, 0] - ship[d + 1, 0, 0] <= 1 for d in range(3)), "ramp")


def link_without_names(model, ship):
    model.addConstrs(ship[d, 0, 0] <= ship[d + 1, 0, 0] for d in (0, 1, 2))
    model.update()
    for row in model.getConstrs():
        row.ConstrName = f"R{row.index}"


@pytest.mark.parametrize(
    ("link", "named_rows"),
    [
        (link_by_a_budget, "link 4 parts of it: 'budget'."),
        (link_by_ramps, "link 4 parts of it: 'ramp[0]', 'ramp[1]', 'ramp[2]'."),
        (link_without_names, "link 4 parts of it: 'R16', 'R17', 'R18'."),
    ],
)
def test_a_single_block_names_the_rows_that_link_it(env, link, named_rows):
    model, _, ship = depots(env, 4)
    link(model, ship)
    with pytest.warns(UserWarning, match="only 1 block"):
        problem = from_model(model)
    assert named_rows in assert_same_optimum(model, problem).notices[-1]


def test_a_single_block_names_a_variable_that_belongs_in_the_first_stage(env):
    model, opened, _ = depots(env, 6, kind="C")
    links = r"capacity\[0,1\].* into 6, add these variables to first_stage: 'open\[1\]'\.$"
    with pytest.warns(UserWarning, match=links):
        from_model(model, opened[0])


def test_a_small_block_does_not_hide_what_links_the_rest(env):
    model, _, ship = depots(env, 4)
    link_by_a_budget(model, ship)
    model.addConstr(model.addVar(obj=1) >= 1)
    notice = from_model(model).notices[-1]
    assert notice.endswith("17 of the 18 rows. These rows link 4 parts of it: 'budget'.")


@pytest.mark.parametrize(
    ("values", "status"), [([2], "optimal"), ([4], "infeasible"), ([1, 2], "infeasible")]
)
def test_a_variable_that_a_row_fixes_links_nothing(env, values, status):
    model, _, ship = depots(env)
    level = model.addVar(ub=3, obj=1)
    model.addConstrs(ship.sum(day, "*", "*") <= level for day in range(3))
    for value in values:
        model.addConstr(level == value)
    with warnings.catch_warnings(action="ignore"):
        problem = from_model(model)
    assert solve(problem, threads=1).status == status
    if status == "optimal":
        assert problem.n_blocks == 3
        assert_same_optimum(model, problem)


@pytest.mark.parametrize("ending", [None, "lp", "mps"])
@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda m, b, x, y: m.addConstr(x * x + y <= 1), "quadratic"),
        (lambda m, b, x, y: m.setObjective(x * y + b), "quadratic"),
        (lambda m, b, x, y: m.addSOS(1, [x, y]), "SOS"),
        (lambda m, b, x, y: m.addConstr((b == 1) >> (x <= 1)), "indicator"),
        (lambda m, b, x, y: m.addConstr(x == gp.abs_(y)), "general constraints"),
        (lambda m, b, x, y: m.addVar(1, 2, vtype="S"), "semi-continuous"),
        (lambda m, b, x, y: m.addVar(1, 2, vtype="N"), "semi-continuous"),
        (lambda m, b, x, y: m.setPWLObj(x, [0, 1, 2], [0, 1, 3]), "piecewise-linear"),
        (lambda m, b, x, y: [m.setObjectiveN(x, 0), m.setObjectiveN(y, 1)], "several objectives"),
        (lambda m, b, x, y: m.setAttr("NumScenarios", 2), "several variants"),
        (lambda m, b, x, y: m.addVar(0.2, 0.8, vtype="I", name="z"), "'z' allow no value"),
    ],
)
def test_what_is_not_linear_is_refused_by_name(env, tmp_path, ending, add, message):
    model, opened, ship = depots(env, 1)
    add(model, opened[0], ship[0, 0, 0], ship[0, 0, 1])
    if ending:
        model.write(path := str(tmp_path / f"model.{ending}"))
    with pytest.raises(InputError, match=message):
        from_model(path if ending else model)


def test_parameters_that_make_no_sense_for_a_split_model_are_refused(env, tmp_path):
    model = depots(env)[0]
    model.write(path := str(tmp_path / "depots.mps"))
    for instance in (from_model(model), path):
        with pytest.raises(InputError, match="cannot be sampled"):
            solve(instance, scenarios="sample:2")
    with pytest.raises(InputError, match="has its stages already"):
        solve(from_model(model), first_stage="open*")
    with pytest.raises(InputError, match="call from_model first"):
        solve(model)
    with pytest.raises(InputError, match=r"not dict\. Write a model of Pyomo"):
        from_model({})


def test_only_relaxing_integers_makes_first_stage_another_problem(env, tmp_path):
    depots(env)[0].write(path := str(tmp_path / "depots.lp"))
    problem_hash = load_instance(path).problem_hash
    assert (
        problem_hash({"first_stage": "open[0]"}) is problem_hash({"relax_recourse": True}) is None
    )
    assert (
        len(
            {
                None,
                *(
                    problem_hash({"first_stage": f"open[{i}]", "relax_recourse": True})
                    for i in (0, 1)
                ),
            }
        )
        == 3
    )


def test_the_digest_covers_numbers_and_variable_names_only(tmp_path):
    def digest(text, name="model.lp"):
        data = text.encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
        return load_instance(tmp_path / name).digest

    text = "min\n 2 x + y\nst\n c: x + 3 y >= 4\nbounds\n x <= 5\ngen\n x\nend"
    mps = "ROWS\n N o\n G d\nCOLUMNS\n x o 2 d 1\n y o 1 d 3\nRHS\n d 4\nBOUNDS\n UI x 5\nENDATA"
    assert digest(text) == digest(f"\\ A remark\n{text}", "other.LP.gz") == digest(mps, "m.mps")
    assert digest(text).startswith("e93829b7059dc722")
    edits = [*((digit, "9") for digit in "2345"), ("y", "z"), ("min", "max"), (">", "<")]
    edits += [("gen\n x", ""), ("+ y", "+ y + 1"), ("x <=", "1 <= x <=")]
    assert len({digest(text), *(digest(text.replace(*edit)) for edit in edits)}) == len(edits) + 1


def test_an_mps_file_says_what_is_left_unread(tmp_path):
    text = "ROWS\n N o\n N p\n G d\n G e\nCOLUMNS\n x o 2 p 1\n x d 1\n y e 1 o 1\nENDATA"
    (tmp_path / "core.mps").write_text(text)
    (tmp_path / "core.sto").touch()
    problem = from_model(tmp_path / "core.mps")
    assert problem.n_blocks == 2 and np.array_equal(problem.scenarios[0].cost, [4])
    assert "Other rows of kind N" in problem.notices[0] and "core.sto is not" in problem.notices[1]


@pytest.mark.parametrize("name", ["problem", "existing.family"])
def test_the_examples_in_docstrings_run(name):
    failed, attempted = doctest.testmod(import_module(f"solver.stochastic.{name}"))
    assert attempted and not failed


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize(("fixed_at", "price", "optimum"), [(1, 10, 10), (0, 1, 4)])
def test_a_binary_that_gurobi_writes_as_fixed_stays_fixed(
    ending, fixed_at, price, optimum, tmp_path
):
    path = tmp_path / f"model.{ending}"
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        is_open = model.addVar(fixed_at, fixed_at, price, "B", "open")
        model.addConstr(model.addVar(obj=1, name="buy") + 4 * is_open >= 4)
        model.write(str(path))
    result = solve(path, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
