import numpy as np
import pytest
import scenes


@pytest.fixture(scope="session")
def stage(public_data):
    """Makes so many seconds of Gaussian noise with O3's spectra, to which signals can be added."""
    return lambda seconds, seed=0: scenes.Stage(scenes.noise(public_data), seconds, np.random.default_rng(seed), 0)
