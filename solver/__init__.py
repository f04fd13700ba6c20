"""Solves an instance under given parameters, and checks the answer.

__init__.pyi lists the public names. Each is imported on first use, so that commands such as
`status` do not import NumPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
