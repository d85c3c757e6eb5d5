"""What can be wrong with the simulated bench itself."""

from enum import StrEnum


class Fault(StrEnum):
    SWAPPED_CHANNELS = "swapped-channels"
    REVERSED_SHUNT = "reversed-shunt"
    REVERSED_TENG = "reversed-teng"
    """Its leads are swapped on the half-wave circuit, the only one that can tell."""
    PROBE_X10 = "probe-x10"
    """×10 probes, where the bench file and the scope say ×1."""
    AC_COUPLING = "ac-coupling"
    """A blocking capacitor ahead of the scope, which no command can undo."""
    CLIPPING = "clipping"
    """A buffer that saturates inside the screen."""
    FEW_SAMPLES = "few-samples"
    HUM_50 = "hum-50"
    HUM_60 = "hum-60"
    METER_10M = "meter-10m"
    """A 10 MΩ meter left across the capacitor."""
    OPEN_LEAD = "open-lead"
    STALLED_MOTOR = "stalled-motor"
    LOST_STEPS = "lost-steps"
    CHARGE_DRIFT = "charge-drift"
    SWITCH_LATE = "switch-late"
    SWITCH_NEVER = "switch-never"
    SELF_RESONANCE = "self-resonance"
