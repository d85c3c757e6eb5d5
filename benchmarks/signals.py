"""How often the signal pipeline finds what was planted in a record (simulated).

python benchmarks/signals.py [--records 108] [--verbose]
"""

import argparse
import sys
from functools import partial
from pathlib import Path

from tenglab.analysis import battery_energy, cycle_statistics
from tenglab.errors import MeasurementError

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers.planted_records import hand, machine, tapped_battery

WITHIN = 0.03


def swing(trace):
    result = cycle_statistics(trace)
    return result, result.peak_to_peak


def area(trace):
    result = battery_energy([trace], 1.0, 1.0)
    return result, result.e_cycle


KINDS = {
    "a machine": (machine, swing),
    "a machine, with hum of up to half its peak": (partial(machine, hum=0.5), swing),
    "a hand": (hand, swing),
    "a hand, with such hum": (partial(hand, hum=0.5), swing),
    "a battery's current under a hand": (tapped_battery, area),
    "the same, with hum of up to 5 %": (partial(tapped_battery, hum=0.05), area),
}


def outcome(planted, analyse):
    """`right` if the frequency and the cycles' mean both are; otherwise how it went wrong."""
    try:
        result, mean = analyse(planted.trace)
    except MeasurementError as error:
        return "refused", str(error)
    errors = (float(result.frequency or 0) / planted.frequency - 1, mean.value / planted.mean - 1)
    verdict = "right" if max(map(abs, errors)) < WITHIN else "wrong"
    return verdict, f"{errors[0]:+.1%} in frequency, {errors[1]:+.1%} in size; {result.warnings}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=int, default=108)
    parser.add_argument("--verbose", action="store_true", help="list the misses")
    options = parser.parse_args()
    print(f"{'(simulated)':46}right  wrong  refused")
    for kind, (plant, analyse) in KINDS.items():
        found = [outcome(plant(seed), analyse) for seed in range(options.records)]
        verdicts = [verdict for verdict, _ in found]
        right, wrong, refused = map(verdicts.count, ("right", "wrong", "refused"))
        print(f"{kind:46}{right:5}{wrong:7}{refused:9}")
        for seed, (verdict, details) in enumerate(found):
            if options.verbose and verdict != "right":
                print(f"  {seed}: {details}"[:200])


if __name__ == "__main__":
    main()
