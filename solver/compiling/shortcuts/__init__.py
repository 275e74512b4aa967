"""Ways to compile kernels sooner than Numba's own compiler does. They change no search.

They lean on Numba's private parts, which any release may change. So this folder's other files are imported only under
the releases that we have tested, and any other gets Numba's own compiler. So does GLUETRACK_SHORTCUTS=0.
"""

import os

import numba

# To add a release, add it here, and see that `.ci/numba RELEASE` passes.
TESTED_NUMBA = ("0.65.1", "0.66.0", "0.67.0", "0.68.0", "0.68.1")

ARE_ON = numba.__version__ in TESTED_NUMBA and os.environ.get("GLUETRACK_SHORTCUTS") != "0"
