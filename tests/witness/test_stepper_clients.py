"""Other people's clients, unmodified, on the served motor controllers."""

import time
from contextlib import closing

import pytest
import serial

from helpers.motors import STEP, Motor

pytestmark = pytest.mark.witness


def wait_until(done):
    deadline = time.monotonic() + 10
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_ticlib_moves_the_plate_and_reads_the_planted_settings():
    ticlib = pytest.importorskip("ticlib")
    with (
        Motor("pololu-tic", served=True) as motor,
        closing(serial.serial_for_url(motor.table["address"], timeout=5)) as port,
    ):
        motor.device.settings.speed = 123_456_789
        motor.run(12.3456)
        for tic, target in (ticlib.TicSerial(port), -777), (ticlib.TicSerial(port, 14), 4321):
            tic.energize()
            tic.exit_safe_start()
            tic.set_max_speed(200_000_000)
            tic.set_target_position(target)
            wait_until(lambda tic=tic, target=target: tic.get_current_position() == target)
            assert motor.position == pytest.approx(target * STEP)
            assert tic.get_target_position() == target
        assert tic.get_max_speed() == 200_000_000
        assert tic.get_max_acceleration() == 75_000_000
        assert tic.get_operation_state() == 10
        assert tic.get_vin_voltage() == 12_000
        assert tic.get_uptime() == int(motor.rig.now * 1000) > 12_345
        assert tic.settings.get_max_speed() == 123_456_789
        tic.set_step_mode(3)
        assert tic.get_step_mode() == 3


def test_grbl_streamer_runs_a_job_longer_than_the_buffers(monkeypatch):
    grbl_streamer = pytest.importorskip("grbl_streamer")

    def open_url(url, baud, writeTimeout, **options):
        """It opens only device paths, and Windows has no pseudo-terminal to offer."""
        return serial.serial_for_url(url, baud, **options)

    monkeypatch.setattr(serial, "Serial", open_url)
    events = []
    with Motor("grbl", served=True) as motor:
        motor.device.settings[110] = 4321
        client = grbl_streamer.GrblStreamer(lambda *event: events.append(event))
        client.setup_logging()
        client.cnect(motor.table["address"], 115200)
        try:
            wait_until(lambda: ("on_read", "$132=200.000") in events)
            client.poll_start()
            wait_until(lambda: client.cmode == "Idle")
            client.write("G1 X1.2 F2160\nG1 X0\n" * 30 + "G1 X0.5")
            with motor.rig.lock:  # an `ok` during its first burst would make it repeat a line
                client.job_run()
            wait_until(lambda: (client.cmode, client.cmpos) == ("Idle", (0.5, 0, 0)))
        finally:
            client.disconnect()
        assert ("on_read", "$110=4321.000") in events
        assert "on_error" not in [event[0] for event in events]
        assert len(motor.turns) == 61
        assert motor.position == pytest.approx(0.5e-3)
