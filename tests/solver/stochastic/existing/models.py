"""Whole models for the tests, built with gurobipy."""

import gurobipy as gp
import numpy as np


def depots(env, n_days=3, kind="B"):
    """Two depots serve two shops on each day. Its changes are still pending."""
    model = gp.Model("depots", env)
    opened = model.addVars(2, ub=1, vtype=kind, obj=[4, 7], name="open")
    ship = model.addVars(n_days, 2, 2, name="ship")
    short = model.addVars(n_days, 2, obj=3, name="short")
    for (_, depot, shop), variable in ship.items():
        variable.Obj = 0.1 + 0.3 * abs(depot - shop)
    pairs = list(short)
    model.addConstrs((ship.sum(d, i, "*") <= 5 * opened[i] for d, i in pairs), "capacity")
    model.addConstrs((ship.sum(d, "*", j) + short[d, j] >= 1 + d + j for d, j in pairs), "demand")
    return model, opened, ship


def shuffled_blocks(env, seed):
    """A random model whose variables and rows are in no order, its first stage and its blocks.

    It has ranges, equations, fixed variables, variables in no row, and sometimes integer blocks.
    """
    rng, model = np.random.default_rng(seed), gp.Model(f"random{seed}", env)
    n_first, n_blocks = rng.integers(1, 4), rng.integers(2, 6)
    owners = ["first"] * n_first + ["fixed", "alone"]
    owners += [block for block in range(n_blocks) for _ in range(rng.integers(2, 4))]
    groups, point = {owner: [] for owner in owners}, {}
    for at in rng.permutation(len(owners)):
        owner = owners[at]
        kinds = "BIC" if owner == "first" else "CCI" if seed % 3 == 0 else "C"
        kind, value = rng.choice(list(kinds)), int(rng.integers(2))
        spread = 0 if owner == "fixed" else 3
        lower, upper = value - spread * rng.random(), value + spread
        cost = round(rng.normal(), 3)
        groups[owner].append(model.addVar(lower, upper, cost, kind, f"x[{owner},-{at}]"))
        point[id(groups[owner][-1])] = value
    rows = [groups["first"]] * 2
    rows += [groups[b] + groups["first"] + groups["fixed"] for b in range(n_blocks)] * 2
    for at in rng.permutation(len(rows)):
        weights = rng.choice([-2, -1, 0.5, 1, 3], len(rows[at]))
        total, value = gp.LinExpr(weights, rows[at]), weights @ [point[id(v)] for v in rows[at]]
        if (sense := rng.choice(list("<>=R"), p=[0.35, 0.35, 0.1, 0.2])) == "R":
            model.addRange(total, value - 1, value + 0.5)
        else:
            model.addLConstr(total, sense, value + {"<": 0.7, ">": -0.7, "=": 0}[sense])
    model.ObjCon, model.ModelSense = round(rng.normal(), 3), int(rng.choice([-1, 1]))
    return model, groups["first"], n_blocks
