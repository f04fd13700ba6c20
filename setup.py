"""The list of packages. All other settings are in pyproject.toml.

pyproject.toml can find packages or list them, but not both, and examples/ has to be listed.
"""

from setuptools import find_namespace_packages, setup

found = find_namespace_packages(include=["analysis*", "cutsweep*", "harness*", "slurm*", "solver*"])
setup(packages=[*found, "cutsweep.examples"], package_dir={"cutsweep.examples": "examples"})
