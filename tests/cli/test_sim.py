import signal
import subprocess
import sys
import time

import pytest

from tenglab.bench.bench_file import parse_bench


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_second_process_finds_the_served_bench_until_it_is_stopped(cli, tmp_path, stop):
    if sys.platform == "win32":
        pytest.skip("a child cannot be sent these signals there")
    path = tmp_path / "sim.toml"
    options = ["--voc", "321V", "--diode-drop", "0.3", "--use", "keithley-2450", "--use", "bk-894"]
    server = subprocess.Popen(
        [sys.executable, "-m", "tenglab", "sim", "serve", "--write", path, *options],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    try:
        deadline = time.monotonic() + 60
        while not path.exists():
            assert server.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)
        config = parse_bench(path.read_text("utf-8"))
        assert config.stepper.address.startswith("socket://127.0.0.1:")
        assert config.circuit("s-sshi").diode_drop.value == 0.3
        found = cli("check", "--bench", path, "--json")
        assert found.status == 0
        assert "keithley-2450" in {entry["driver"] for entry in found.json["instruments"]}
        server.send_signal(stop)
        assert (server.communicate(timeout=30)[1], server.returncode) == (b"", 0)
    finally:
        server.kill()
        server.wait()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--c-min", "300pF"], "C_min"),
        (["--voc", "-5"], "positive"),
        (["--seed", "-1"], "seed"),
        (["--use", "abacus"], "keithley-6517"),
        (["--fault", "gremlins"], "late-reply"),
    ],
)
def test_bad_options_get_one_line_and_no_file(cli, tmp_path, options, complaint):
    outcome = cli("sim", "serve", "--write", tmp_path / "sim.toml", *options)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert complaint in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_labs_own_bench_file_is_not_overwritten(cli, tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text("[scope]")
    assert "--force" in cli("sim", "serve", "--write", path).err
    assert path.read_text() == "[scope]"
