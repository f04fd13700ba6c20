from slurm.settings import SlurmSettings
from slurm.site import Sites
from tests.slurm.fixtures import on_slurm


@on_slurm(kinds=["plain"], quick=["plain"])
def test_the_array_size_is_the_sites_or_lower(cluster):
    site = Sites().named(None)
    sizes = [site.max_array_size(SlurmSettings(max_array_size=size)) for size in (None, 4, 99)]
    assert sizes == [10, 4, 10]
