"""Batch jobs: resuming, shards and MPI give the bytes of one unbroken run."""

import json
import os
import random
import resource
import signal
import subprocess
import time

import pytest

from harness import BUILD, PROGRAM, ROOT, call, plain
from resilience import run_with_kills, tables
from support import DOUBLE, chain, friction

BAND = {"type": "hhb", "frequency_hz": {"from": 2, "to": 4, "count": 12}}
BLADE = [str(ROOT / "sweeps" / "blade-clamping.json"), "--backend", "cpu"]


def save(folder, count=60, name="sweep.json", **more):
    parameters = {"slip": {"from": -0.1, "to": 5, "count": count}}
    sweep = {"format": 1} | chain([friction(slip_force="slip")], BAND, parameters=parameters) | more
    (folder / name).write_text(json.dumps(sweep, default=plain))
    return folder / name


def finished(*words, env=None):
    done = call(*words, env=env)
    assert done.returncode in (0, 3), done.stderr
    return done


def record(folder, name="run.json"):
    return json.loads((folder / name).read_text())


@pytest.fixture(scope="module")
def blade_tables(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    finished("run", *BLADE, "--out", out)
    return tables(out)


def begun(out):
    """A run of the blade that has written some rows."""
    command = [PROGRAM, "run", *BLADE, "--out", out, "--threads", "1", "--batch", "16"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    part = out / "cases.csv.part"
    while not (part.exists() and part.stat().st_size > 1000):
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_kills_lose_nothing(blade_tables, tmp_path):
    draw = random.Random(3)
    run_with_kills([*BLADE, "--threads", "1"], tmp_path, [0.01] + [draw.uniform(0.1, 1.6) for _ in range(5)])
    assert tables(tmp_path) == blade_tables


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_saves_the_work_and_a_folder_in_use_is_refused(number, blade_tables, tmp_path):
    process = begun(tmp_path)
    process.send_signal(signal.SIGSTOP)
    second = call("run", *BLADE, "--out", tmp_path, "--overwrite")
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    assert "run the same command again" in process.communicate()[1]
    assert (second.returncode, process.returncode) == (2, 1)
    assert "another run is writing there" in second.stderr
    assert not tables(tmp_path) and not (tmp_path / "run.json").exists()
    assert "not finished" in call("report", tmp_path).stderr
    finished("run", *BLADE, "--out", tmp_path)
    assert record(tmp_path)["resumed_at_case"] > 0
    assert tables(tmp_path) == blade_tables


OPTIMISE = {"design": {"type": "optimise", "minimise": ["x_peak", "j_slip"], "population": 12, "generations": 10}}


@pytest.mark.parametrize("more", [{}, {"output": {"points": "npy"}}, OPTIMISE])
def test_a_full_disk_loses_nothing(more, tmp_path):
    sweep = save(tmp_path, 120, **more)
    finished("run", sweep, "--out", tmp_path / "whole")
    full = subprocess.run(
        [PROGRAM, "run", sweep, "--out", tmp_path / "out", "--batch", "5"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (70000, 70000)),
        capture_output=True,
        text=True,
    )
    assert full.returncode == 1 and "cannot be written" in full.stderr
    assert not tables(tmp_path / "out")
    finished("run", sweep, "--out", tmp_path / "out")
    assert record(tmp_path / "out")["resumed_at_case"] > 0
    assert tables(tmp_path / "out") == tables(tmp_path / "whole")


def test_another_sweeps_folder_is_left_untouched(tmp_path):
    sweep, out = save(tmp_path), tmp_path / "out"
    finished("run", sweep, "--out", out)
    before = {file.name: file.read_bytes() for file in out.iterdir()}
    for change in (["--set", "slip=1"], ["--shard", "0/2"]):
        done = call("run", sweep, "--out", out, *change)
        assert done.returncode == 2 and "another sweep" in done.stderr
    assert "complete already" in finished("run", sweep, "--out", out).stdout
    assert before == {file.name: file.read_bytes() for file in out.iterdir()}


def shards(sweep, folder, count):
    for index in range(count):
        finished("run", sweep, "--shard", f"{index}/{count}", "--out", folder / f"s{index}")
    return [folder / f"s{index}" for index in range(count)]


@pytest.mark.sanitized
@pytest.mark.parametrize(("cases", "output"), [(60, {"waveforms": [7, 8]}), (60, {"points": "npy"}), (3, {})])
def test_merged_shards_are_the_whole_run(cases, output, tmp_path):
    sweep = save(tmp_path, cases, output=output)
    whole = finished("run", sweep, "--out", tmp_path / "whole")
    merged = finished("merge", *reversed(shards(sweep, tmp_path, 5)), "--out", tmp_path / "merged")
    assert merged.returncode == whole.returncode == 3
    assert tables(tmp_path / "merged") == tables(tmp_path / "whole")
    assert record(tmp_path / "merged")["counts"] == record(tmp_path / "whole")["counts"]


def test_merge_names_missing_repeated_and_foreign_shards(tmp_path):
    own = shards(save(tmp_path), tmp_path, 3)
    other = shards(save(tmp_path, 61, "other.json"), tmp_path / "other", 3)
    for folders, message in [
        (own[::2], "1 of 3 shards are missing: 1"),
        ([*own, own[1]], "shard 1/3 is repeated"),
        ([*own[:2], other[2]], "other/s2: is foreign"),
    ]:
        done = call("merge", *folders, "--out", tmp_path / "merged")
        assert done.returncode == 2 and message in done.stderr
        assert not (tmp_path / "merged").exists()


@pytest.mark.parametrize(
    "env",
    [
        {"SLURM_ARRAY_TASK_ID": "3", "SLURM_ARRAY_TASK_COUNT": "4", "SLURM_ARRAY_TASK_MIN": "1"},
        {"AWS_BATCH_JOB_ARRAY_INDEX": "2", "SLIPSWEEP_SHARDS": "4"},
        {"BATCH_TASK_INDEX": "2", "BATCH_TASK_COUNT": "4"},
        {"JOB_COMPLETION_INDEX": "2", "SLIPSWEEP_SHARDS": "4"},
    ],
)
def test_shard_auto(env, tmp_path):
    finished("run", save(tmp_path), "--shard", "auto", "--out", tmp_path / "out", env=env)
    assert record(tmp_path / "out")["shard"] == {"index": 2, "count": 4}


def slurm(task, first, last, count=None, step=1):
    values = {"ID": task, "MIN": first, "MAX": last, "COUNT": count or last - first + 1, "STEP": step}
    return {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values.items()}


@pytest.mark.parametrize(
    "env", [slurm(3, 3, 3), slurm(0, 0, 0), slurm(4, 3, 5), slurm(7, 0, 7, 2, 7), slurm(1, 0, 5, 3)]
)
def test_slurm_tasks_that_were_submitted_again_are_not_taken_for_a_whole_array(env, tmp_path):
    words = ["run", save(tmp_path), "--shard", "auto", "--out", tmp_path / "out"]
    done = call(*words, env=env)
    assert done.returncode == 2 and "may be part of a larger array" in done.stderr
    finished(*words, env=env | {"SLIPSWEEP_SHARDS": "8"})
    assert record(tmp_path / "out")["shard"] == {"index": int(env["SLURM_ARRAY_TASK_ID"]), "count": 8}


@pytest.mark.parametrize("first", [0, 1])
def test_the_slurm_script_gives_a_task_the_same_shard_again(first, tmp_path):
    for task, env in (1, slurm(1, first, first + 5)), (3, slurm(3, 3, 3)), (2, slurm(2, 1, 2)):
        env["PATH"] = f"{BUILD}:{os.environ['PATH']}"
        subprocess.run([ROOT / "scripts" / "slurm-array.sh", save(tmp_path), tmp_path], env=os.environ | env)
        assert record(tmp_path / f"shard-{task}")["shard"] == {"index": task - first, "count": 6}


@pytest.mark.parametrize("command", ["run", "check", "condense"])
def test_a_long_phase_shows_its_time_and_ends_on_a_signal(command, tmp_path):
    """The model is a pipe that nobody writes to, so its phase never ends by itself."""
    os.mkfifo(tmp_path / "k")
    sweep = save(tmp_path, model={"mass": [[1]], "stiffness": "k"})
    with subprocess.Popen(
        [PROGRAM, command, sweep, "--out", tmp_path / "out"], stderr=subprocess.PIPE, text=True
    ) as process:
        line = process.stderr.readline()
        process.terminate()
        assert line == "preparing the model: 2 s\n" and process.wait(60) == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("kilobytes", "status"), [(160000, 1), (700000, 3)])
def test_a_limit_on_the_address_space_is_met_or_named(kilobytes, status, tmp_path):
    def limited(*words):
        command = ["prlimit", f"--as={1024 * kilobytes}", PROGRAM, *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert limited("--version").stdout.startswith("slipsweep ")
    done = limited("run", save(tmp_path), "--out", tmp_path / "out", "--threads", "16", "--backend", "cpu")
    assert done.returncode == status and ("ulimit" in done.stderr) == (status == 1), done.stderr


def test_a_failed_write_to_standard_output_is_an_error(tmp_path):
    for words in ["--version"], ["--help"], ["schema"], ["run", save(tmp_path), "--out", tmp_path / "out"]:
        with open("/dev/full", "w") as full:
            done = subprocess.run([PROGRAM, *words], stdout=full, stderr=subprocess.PIPE, text=True)
        assert done.returncode == 1 and "standard output cannot be written" in done.stderr


def test_default_threads_follow_the_cgroup_and_progress_can_be_json(tmp_path):
    (tmp_path / "cpu").mkdir()
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    (tmp_path / "cpu" / "cpu.cfs_quota_us").write_text("50000\n")
    env = {"SLIPSWEEP_CGROUP_ROOT": str(tmp_path)}
    done = finished("run", save(tmp_path), "--out", tmp_path / "out", "--progress", "json", env=env)
    assert "threads: 1)" in done.stdout
    assert 60 in [json.loads(line) for line in done.stderr.splitlines()][-1].values()


needs_mpi = pytest.mark.skipif(not (BUILD / "libslipsweep_mpi.so").exists(), reason="built without MPI")


def mpirun(*words, env=None):
    # The ranks talk through shared memory alone.
    options = ["--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    command = ["mpirun", *options, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | (env or {}))


@needs_mpi
@pytest.mark.parametrize("more", [{}, OPTIMISE])
def test_mpi_gives_the_same_tables(more, tmp_path):
    sweep = save(tmp_path, 300, **more)
    whole = finished("run", sweep, "--out", tmp_path / "whole")
    done = mpirun("-n", 4, PROGRAM, "run", sweep, "--out", tmp_path / "out")
    assert done.returncode == whole.returncode and done.stdout.count("Ranks: 4") == 1, done.stderr
    assert tables(tmp_path / "out") == tables(tmp_path / "whole")


@needs_mpi
def test_mpi_resumes_with_another_rank_count(blade_tables, tmp_path):
    words = ["run", *BLADE, "--out", tmp_path]
    full = mpirun("-n", 3, "prlimit", "--fsize=6000000", PROGRAM, *words)
    assert full.returncode == 1 and "cannot be written" in full.stderr
    assert mpirun("-n", 2, PROGRAM, *words).returncode == 0
    assert record(tmp_path)["resumed_at_case"] > 0
    assert tables(tmp_path) == blade_tables


@needs_mpi
def test_mpi_extends_a_folder(tmp_path):
    values = [round(0.01 * i, 2) for i in range(1, 200)]
    finished("run", save(tmp_path, parameters={"slip": values[:60:2]}), "--out", tmp_path / "out")
    sweep = save(tmp_path, parameters={"slip": values})
    finished("run", sweep, "--out", tmp_path / "whole")
    assert "Kept 30 cases" in mpirun("-n", 3, PROGRAM, "run", sweep, "--out", tmp_path / "out").stdout
    assert tables(tmp_path / "out") == tables(tmp_path / "whole")


@needs_mpi
def test_a_rank_with_another_sweep_stops_the_run(tmp_path):
    words = [PROGRAM, "run", save(tmp_path, 3000), "--out", tmp_path / "out"]
    done = mpirun("-n", 1, *words, ":", "-n", 1, *words, "--set", "analysis.tolerance=0.1")
    assert done.returncode == 2 and "rank 1: its sweep, input files or version differ" in done.stderr
    assert not tables(tmp_path / "out")


@needs_mpi
def test_each_rank_takes_one_gpu(tmp_path):
    words = [PROGRAM, "run", save(tmp_path, 40), "--out", tmp_path / "out", "--backend", "cuda"]
    done = mpirun("-n", 2, *words, env=DOUBLE | {"DOUBLE_DEVICES": "2"})
    assert done.returncode == 3 and "devices: 1)" in done.stdout, done.stderr
    assert record(tmp_path / "out")["counts"]["cases"]["ok"] == 39
