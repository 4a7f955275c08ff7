"""A test runs a graph for a second or two, so compiling it must not take twenty.

Users get C under PyMC 5 and Numba under PyMC 6, and both fuse a model's operations into code that
no other model can use. The tests take C under both, unfused, so that all models share one small
module for each operation. The marks `default_backend` and `interpreted` choose otherwise.
"""

import os
import re
import shutil
import subprocess
import sysconfig
from importlib.metadata import version
from pathlib import Path

# Every module that PyTensor writes starts with these, and g++ spends most of its time on them.
HEADERS = ["Python.h", "math.h", "vector", "algorithm"]
HEADERS += ["numpy/arrayobject.h", "numpy/arrayscalars.h", "numpy/npy_math.h"]

USERS_LINKER = "cvm" if version("pytensor").startswith("2.") else "auto"  # the oldest lack "auto"
MARKS = {
    "default_backend": {"mode": "FAST_RUN", "linker": USERS_LINKER},
    "interpreted": {"mode": "FAST_COMPILE"},
}


def hurry(folder: Path) -> None:
    """Call it before PyTensor is imported. Child processes inherit it, and PYTENSOR_FLAGS wins."""
    if not shutil.which("g++"):
        return
    flags = ["-O0", "-g0", *precompiled_header(folder)]
    if shutil.which("ld.gold"):
        flags.append("-fuse-ld=gold")
    ours = f"linker=cvm,optimizer_excluding=fusion:inplace,gcc__cxxflags={' '.join(flags)}"
    os.environ["PYTENSOR_FLAGS"] = f"{ours},{os.environ.get('PYTENSOR_FLAGS', '')}"


def environment_with(flags: dict[str, str]) -> str:
    """Of two values for one flag, PyTensor takes the last."""
    added = [f"{name}={value}" for name, value in flags.items()]
    return ",".join([os.environ.get("PYTENSOR_FLAGS", ""), *added])


def precompiled_header(folder: Path) -> list[str]:
    """The flags that use it; none if it cannot be made, which only costs time."""
    import numpy as np  # not before conftest.py has set the number of threads

    header = folder / f"{sysconfig.get_python_version()}-{np.__version__}.h"
    compiled = Path(f"{header}.gch")
    flags = ["-march=native", f"-I{sysconfig.get_path('include')}", f"-I{np.get_include()}"]
    # PyTensor splits its flags at spaces and commas.
    if re.search(r"[\s,]", "".join([str(header), *flags])):
        return []
    if not compiled.exists():
        header.write_text("".join(f"#include <{name}>\n" for name in HEADERS))
        # g++ uses the header only if it was compiled as the modules are.
        as_pytensor = ["-fPIC", "-fno-math-errno", "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION"]
        subprocess.run(["g++", *as_pytensor, *flags, header], capture_output=True)
    return [*flags, "-include", str(header)] if compiled.exists() else []
