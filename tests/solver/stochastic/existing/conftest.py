import gurobipy as gp
import pytest


@pytest.fixture(scope="module")
def env():
    with gp.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "DualReductions": 0}) as made:
        yield made
