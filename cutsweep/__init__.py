"""Benders cut filtering, and the computational studies around it.

    import cutsweep

    cutsweep.solve("pglib:case57_ieee", "hybrid")
    cutsweep.run({"instances": ["pglib:case57_ieee"], "strategies": ["default", "hybrid"]}, "out")
    cutsweep.report("out")

__init__.pyi lists the public names. Each is imported on first use, so `import cutsweep` is quick.
"""

import lazy_loader

from cutsweep._shadows import claim_packages

claim_packages()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
