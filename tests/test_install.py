"""The installed program, library and package work outside the checkout."""

import os
import subprocess
import sys

import pytest

from harness import BUILD, ROOT


def output(*words, **keywords):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    output("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def runs_an_example(prefix, folder):
    shared, program = prefix / "share" / "slipsweep", prefix / "bin" / "slipsweep"
    words = ["run", shared / "sweeps" / "blade-clamping.json", "--set", "contact=2e6", "--set", "force=1"]
    assert "Cases: 64 ok" in output(program, *words, cwd=folder)
    read = output(
        sys.executable, shared / "examples" / "read_results.py", folder / "results/blade-clamping", "tip_peak"
    )
    assert "clamp = 27.69" in read
    assert (shared / "sweep.schema.json").read_text() == output(program, "schema")


def test_the_installed_program(prefix, tmp_path):
    runs_an_example(prefix, tmp_path)


def test_the_debian_package(tmp_path):
    output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    assert "libcjson" in output("dpkg-deb", "--field", package, "Depends")
    output("dpkg-deb", "--extract", package, tmp_path / "root")
    runs_an_example(tmp_path / "root" / "usr", tmp_path)


def test_the_c_example_with_pkg_config_and_with_cmake(prefix, tmp_path):
    (library,) = {file.parent for file in prefix.rglob("libslipsweep.so")}
    env = os.environ | {"PKG_CONFIG_PATH": str(library / "pkgconfig"), "LD_LIBRARY_PATH": str(library)}
    source = prefix / "share" / "slipsweep" / "examples" / "embed.c"
    flags = output("pkg-config", "--cflags", "--libs", "slipsweep", env=env).split()
    output("cc", "-std=c11", "-Wall", "-Werror", source, *flags, "-o", tmp_path / "embed")
    said = output(tmp_path / "embed", env=env)
    # By the first harmonic alone the least peak is F / (k / pi + c w), where the joint adds half its stiffness.
    assert float(said.split()[4].rstrip(",")) == pytest.approx(2 / (318.31 + 0.6325 * 1500**0.5), rel=0.01)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(user C)\nfind_package(slipsweep 0.1 REQUIRED)\n"
        f"add_executable(user {source})\ntarget_link_libraries(user slipsweep::slipsweep)\n"
    )
    output("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output("cmake", "--build", tmp_path / "build")
    assert output(tmp_path / "build" / "user") == said
    exported = output("nm", "--dynamic", "--defined-only", library / "libslipsweep.so").split()[2::3]
    assert exported and all(name.startswith("ssw_") for name in exported)


@pytest.mark.sanitized
@pytest.mark.parametrize("target", ["sweep", "csv", "matrix", "frf", "stored", "mesh", "fit", "set", "archive"])
def test_what_fuzzing_found_does_no_harm(target):
    files = sorted((ROOT / "tests" / "fuzz" / target).iterdir())
    said = output(BUILD / "tests" / "replay_fuzzed", *files, env=os.environ | {"FUZZ_TARGET": target})
    assert int(said) == len(files) > 0
