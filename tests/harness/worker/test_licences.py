"""The real gurobipy, with licences that it refuses and a token server that is down."""

import re
import socket

import gurobipy as gp
import pyarrow.parquet as pq
import pytest

from harness.state.sweep_state import read_state
from harness.worker import attempt as worker
from solver import api, solve
from solver.backends.gurobi_licence import translated_errors
from solver.errors import (
    InputError,
    LicenceBusyError,
    LicenceInvalidError,
    LicenceUnavailableError,
)
from solver.result import Iteration
from tests.harness.support import ONE_CORE, call, execute, prepare, write_sweep

EXPIRED = "TYPE=PIP\nVERSION=12\nEXPIRATION=2020-11-23\n"
OLDER = "TYPE=NODE\nVERSION=12\nHOSTID=1\n"


@pytest.fixture
def licence(tmp_path, monkeypatch):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    return tmp_path / "gurobi.lic"


@pytest.fixture
def server_down(licence):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        licence.write_text(f"TOKENSERVER=127.0.0.1\nPORT={port.getsockname()[1]}\n")
        yield


@pytest.fixture
def clock(monkeypatch):
    """The worker's own, on which a pause takes no time."""

    class Clock:
        now = 0.0

        def sleep(self, seconds):
            self.now += seconds
            self.after_pause()

        def after_pause(self):
            pass

        def monotonic(self):
            return self.now

        perf_counter = monotonic

    monkeypatch.setattr(worker, "time", clock := Clock())
    return clock


def test_a_run_waits_for_the_token_server_off_the_clock(
    tmp_path, server_down, clock, monkeypatch, capfd
):
    def solve(*arguments, real=api.solve, **options):
        results.append(real(*arguments, **options))
        return results[-1]

    results, clock.after_pause = [], lambda: monkeypatch.delenv("GRB_LICENSE_FILE")
    monkeypatch.setattr(api, "solve", solve)
    stored = execute(prepare(tmp_path))
    assert clock.now > 0
    assert [result.time_s for result in results] == [stored.time_s]
    assert pq.read_table(stored.path)["objective"].to_pylist() == [pytest.approx(10)]
    assert "for a licence: Gurobi has no licence: Failed to connect" in capfd.readouterr().err


@pytest.mark.parametrize(("minutes", "waited"), [(999, 360), (6, 360 - 180 - 100), (3, 0)])
def test_the_wait_ends_and_leaves_the_time_limit_whole(
    tmp_path, clock, monkeypatch, minutes, waited
):
    def busy(**_):
        raise gp.GurobiError(10009, "All tokens currently in use")

    monkeypatch.setattr(gp, "Env", busy)
    stored = execute(prepare(tmp_path, time_limit=100), ONE_CORE.replace(wall_minutes=minutes))
    assert (stored.cause, stored.time_s) == ("licence_unavailable", 0)
    assert clock.now == pytest.approx(waited)


def test_a_solve_that_loses_its_server_midway_does_not_start_over(tmp_path, clock, monkeypatch):
    def lose(*_, on_iteration, **__):
        on_iteration(Iteration(1, 0.1, None, None, 4, 2))
        raise LicenceBusyError

    monkeypatch.setattr(api, "solve", lose)
    assert (execute(prepare(tmp_path)).cause, clock.now) == ("licence_unavailable", 0)


@pytest.mark.slow
def test_a_dry_run_does_not_wait(tmp_path, server_down, capfd):
    code, out, _ = call(capfd, "dry-run", write_sweep(tmp_path))
    assert (code, "licence unavailable" in out, "waiting up to" in out) == (1, True, False)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (EXPIRED, r'expired.*--upgrade "gurobipy>\d'),
        (OLDER, r'pip install "gurobipy==12\.\*"'),
        (OLDER.replace("12", "9"), "Gurobi 12 or newer"),
    ],
)
def test_a_licence_that_will_never_do_is_caught_before_submitting_and_not_retried(
    tmp_path, licence, clock, capfd, monkeypatch, text, cure
):
    monkeypatch.setenv("PATH", "")
    licence.write_text(text)
    code, _, err = call(capfd, "submit", write_sweep(tmp_path))
    assert code == 2
    assert re.search(cure, err)
    assert not (tmp_path / "sweeps").exists()

    execute(folder := prepare(tmp_path))
    (state,) = read_state(folder).runs
    assert re.search(cure, state.failure.evidence)
    assert state.failure.cause.name == "licence expired or for another version"
    assert (state.is_due(max_attempts=3), clock.now) == (False, 0)


@pytest.mark.parametrize(
    ("number", "words", "kind"),
    [
        (
            10009,
            "RetryOptions denied: license not valid for Gurobi version 14",
            LicenceInvalidError,
        ),
        (10009, "No Gurobi license found (user a, host b)", LicenceUnavailableError),
        (10009, "Single-use license. Another Gurobi process running.", LicenceBusyError),
        (10022, "Could not connect to server", LicenceBusyError),
        (10023, "Job rejected: the queue is full", LicenceBusyError),
        (10030, "Too many sessions, 5 active sessions for a baseline of 2", LicenceBusyError),
    ],
)
def test_refusals_of_servers_are_told_apart(number, words, kind):
    with pytest.raises(kind, match=re.escape(words.rstrip("."))) as caught, translated_errors():
        raise gp.GurobiError(number, words)
    assert caught.type is kind


@pytest.mark.parametrize("setting", ["ComputeServer", "CSManager"])
def test_hand_back_is_refused_on_a_compute_server(setting, monkeypatch):
    env = gp.Env(empty=True)  # It is never started, so it connects to nothing.
    env.setParam(setting, "127.0.0.1:1")
    monkeypatch.setattr(gp, "Env", lambda **_: env)
    monkeypatch.setattr(gp, "Model", None)  # A solve that got this far would fail at once.
    with pytest.raises(InputError, match="hand_back = false"):
        solve("pglib:case5_pjm", hand_back=True)
