import pytest

from slurm.queue import Task, parse


def test_ranges_are_expanded_and_other_names_are_dropped():
    output = "a|7_[0-1,4-8:2%3]|CANCELLED by 1000|None\na|7_2|TIMEOUT|None\nreused|7_3|FAILED|None"
    (tasks,) = parse(output, ["a"]).values()
    assert {index: task.state for index, task in tasks.items()} == {
        **dict.fromkeys([0, 1, 4, 6, 8], "CANCELLED"),
        2: "TIMEOUT",
    }


def test_tasks_cancelled_together_have_no_index():
    assert parse("CLUSTER: x\na|7_N/A|CANCELLED|None", ["a"]) == {
        "a": {None: Task("7", "CANCELLED", "None")}
    }


@pytest.mark.parametrize("state", ["SUSPENDED", "CONFIGURING", "COMPLETING", "NEW_IN_2030"])
def test_a_task_has_not_ended_until_slurm_says_so(state):
    assert not Task("1", state).ended
