"""What CMake makes of the CUDA Toolkit and the GPU that it finds."""

import os
import subprocess

import pytest

from harness import ROOT
from support import needs_ptx


def configure(folder, program, script, *options):
    """With a script in the place of one of NVIDIA's programs."""
    (folder / program).write_text(f"#!/bin/sh\n{script}\n")
    (folder / program).chmod(0o755)
    env = {key: value for key, value in os.environ.items() if key != "CUDAARCHS"}
    env["PATH"] = f"{folder}:{env['PATH']}"
    command = ["cmake", "-S", ROOT, "-B", folder / "build", "-DSLIPSWEEP_MPI=OFF", *options]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo 'Cuda compilation tools, release 10.1, V10.1.243'", "is of CUDA 10.1"),
        (
            '[ "$1" = --version ] && echo release 12.0 && exit; echo unsupported GNU version; exit 1',
            "unsupported GNU",
        ),
        ("exit 127", "does not run"),
    ],
)
def test_an_unfit_nvcc_leaves_the_cpus_build(script, reason, tmp_path):
    said = configure(tmp_path, "nvcc", script, f"-DCMAKE_CUDA_COMPILER={tmp_path / 'nvcc'}")
    assert "Building for the CPU only" in said and reason in said
    targets = (tmp_path / "build" / "CMakeFiles" / "TargetDirectories.txt").read_text()
    assert "slipsweep.dir" in targets and "slipsweep_cuda.dir" not in targets


@needs_ptx
@pytest.mark.parametrize(
    ("options", "architectures"),
    [([], "for 80-real;89 "), (["-DSLIPSWEEP_PACKAGE=ON"], "for 75-real;80-real;86-real;89-real;90")],
)
def test_real_code_is_built_for_the_gpus_that_are_present_or_for_all(options, architectures, tmp_path):
    assert architectures in configure(tmp_path, "nvidia-smi", "printf '8.9\\n8.0\\n8.9\\n'", *options)
