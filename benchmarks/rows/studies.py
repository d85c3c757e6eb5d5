"""A folder of files in one command beside a command for each; and a long endurance log."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import Row

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from helpers import studies

FILES, SAMPLES = 200, 10_000
LONG, SHORT = 100_000_000, 10_000_000
LINEAR = 10 * 1.2


def analyze(*arguments):
    """Its answer, its seconds, and the most megabytes that it held."""
    command = [sys.executable, "-m", "tenglab", "analyze", *map(str, arguments), "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        answer = json.load(process.stdout)
        kibibytes = os.wait4(process.pid, 0)[2].ru_maxrss
    return answer, time.perf_counter() - start, kibibytes * 1024 / 1e6


def folder_rows(folder):
    studies.study(folder, repeats=[1.0] * (FILES // 20), samples_each=SAMPLES)
    together, seconds, _ = analyze("peaks", folder)
    start = time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        apart = list(pool.map(lambda row: analyze("peaks", row["file"])[0], together["files"]))
    rival = time.perf_counter() - start
    assert [one["results"] for one in apart] == [row["results"] for row in together["files"]]
    assert len(apart) == FILES
    yield Row("analyze peaks, 200 files", "200 commands, on all cores", seconds, rival, "s", 1 / 10)


def log_rows(folder):
    found = {}
    for samples in (SHORT, LONG):
        log = studies.long_log(folder / "log.tdms", samples)
        answer, *found[samples] = analyze("endurance", log)
        assert abs(answer["cycle_count"] - samples / 2000) <= 2, answer["cycle_count"]
        assert abs(answer["results"]["retention"]["value"] - 0.81 / 0.99) < 1e-3
    what = "analyze endurance, a TDMS log of 100 M samples"
    yield Row(f"{what}: time", "10 M samples", found[LONG][0], found[SHORT][0], "s", LINEAR)
    yield Row(f"{what}: resident memory", "1 GB", found[LONG][1], 1000, "MB", 1)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return [*log_rows(Path(folder)), *folder_rows(Path(folder, "study"))]
