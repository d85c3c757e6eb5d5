import pytest

from tenglab.run.hints import for_a_run


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        ("no cycle; wait, or pick with --start; a known --frequency may help", "no cycle; wait"),
        ("it leaks; record its droop, and give it as --droop", "it leaks"),
        ("it is slow, so give --rate; look again", "it is slow; look again"),
        ("no V_oc; give --from EARLIER.h5, or --voc", "no V_oc; give --from EARLIER.h5, or --voc"),
    ],
)
def test_a_run_advises_no_option_that_it_lacks(message, kept):
    assert for_a_run(message) == kept
