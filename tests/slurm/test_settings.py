import pytest
from pydantic import ValidationError

from slurm.settings import SlurmSettings


def test_the_default_is_8_cores_and_16_gb():
    assert (SlurmSettings().cpus, SlurmSettings().mem_gb) == (8, 16)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"partition": "main\nrm x"}, "one line"),
        ({"sbatch": {"comment": "a\nb"}}, "one line"),
        ({"sbatch": {"a b": 1}}, "not the long name"),
        ({"sbatch": {"--mem": "3G"}}, "set mem_gb"),
        ({"sbatch": {"job_name": "x"}}, "cannot be changed"),
        ({"sbatch": {"depend": "x"}}, "cannot be changed"),
        ({"sbatch": {"clusters": "x"}}, "set clusters"),
        ({"mem_gb": "16G"}, "valid number"),
        ({"cpus": 0}, "greater than"),
    ],
)
def test_bad_settings_are_refused(table, words):
    with pytest.raises(ValidationError, match=words):
        SlurmSettings(**table)
