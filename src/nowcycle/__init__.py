"""Where the economy is in its cycle now, how sure that is, and how much it will be revised.

The public names are in __init__.pyi. They load on first use, so importing the package is free.
"""

import lazy_loader

from nowcycle.moved import forward_old_paths as _forward_old_paths

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_forward_old_paths()
