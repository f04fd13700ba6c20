import pytest

from slurm.queue import Known, Task, parse


def test_ranges_are_expanded_and_other_names_are_dropped():
    output = "a|7_[0-1,4-8:2%3]|CANCELLED by 1000|None\na|7_2|TIMEOUT|None\nreused|7_3|FAILED|None"
    (tasks,) = parse(output, [Known("a")]).values()
    assert {index: task.state for index, task in tasks.items()} == {
        **dict.fromkeys([0, 1, 4, 6, 8], "CANCELLED"),
        2: "TIMEOUT",
    }


def test_tasks_cancelled_together_have_no_index():
    assert parse("CLUSTER: x\na|7_N/A|CANCELLED|None", [Known("a")]) == {
        "a": {None: Task("7", "CANCELLED", "None")}
    }


def test_a_renamed_job_is_known_by_its_id_only_together_with_its_folder():
    output = "x|y|7_0|RUNNING|None|main|n1|/a|b\nreused|7_1|RUNNING|None|main|n1|/elsewhere"
    output += "\nlater-0123456789|7_2|RUNNING|None|main|n1|/a|b"
    assert parse(output, [Known("a", "7", "/a|b")]) == {
        "a": {0: Task("7", "RUNNING", "None", "main", "n1", "/a|b")}
    }


@pytest.mark.parametrize("state", ["SUSPENDED", "CONFIGURING", "COMPLETING", "NEW_IN_2030"])
def test_a_task_has_not_ended_until_slurm_says_so(state):
    assert not Task("1", state).ended
