"""SoPlex's own warnings stay off the terminal, and a user's messages do not."""

import os

from solver import solve
from solver.backends.scip.stderr import NativeStderr


def test_only_what_is_written_outside_callbacks_is_discarded(capfd):
    noise = NativeStderr(shown=False)
    with noise.discarded():
        os.write(2, b"from SoPlex\n")
        with noise.restored():
            with noise.restored():
                os.write(2, b"inner\n")
            os.write(2, b"outer\n")
        os.write(2, b"from SoPlex\n")
    os.write(2, b"after\n")
    assert capfd.readouterr().err == "inner\nouter\nafter\n"


def test_a_callback_of_a_real_solve_can_write_to_standard_error(capfd):
    result = solve("pglib:case5_pjm", backend="scip", on_iteration=lambda _: os.write(2, b"."))
    assert capfd.readouterr().err == "." * result.iterations
