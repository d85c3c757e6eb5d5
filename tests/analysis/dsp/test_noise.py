import numpy as np
import pytest

from tenglab.analysis.dsp.noise import noise_rms

WHITE = np.random.default_rng(0).standard_normal(4000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [0.0, 1e-170, 1.0, 1e200])
def test_noise_of_any_size(size):
    assert noise_rms(size * WHITE) == pytest.approx(size, rel=0.05, abs=0)
