"""A solver for MHD and other non-conservative hyperbolic systems, on a GPU or the CPU.

A `Case` says what to solve. `Simulation` steps it and gives its `Fields` as NumPy arrays. `run` writes a run's folder,
as the command does, and `open` reads one.
"""

import os
import sys

from ._native import VERSION, InputError, RunError
from .case import Case, Variant
from .fields import Fields
from .runs import Run, open, run
from .simulation import CaseWarning, Simulation

__all__ = ["Case", "CaseWarning", "Fields", "InputError", "Run", "RunError", "Simulation", "Variant", "open", "run"]
__version__ = VERSION

# Without a desktop, the Mesa layer that sorts adapters for one prints errors about XDG_RUNTIME_DIR.
if sys.platform == "linux" and not {"XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"} & os.environ.keys():
    os.environ.setdefault("NODEVICE_SELECT", "1")
