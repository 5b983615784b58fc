import os

from harness import BUILD

os.environ["SLIPSWEEP_LIBRARY"] = str(BUILD / "libslipsweep.so")
