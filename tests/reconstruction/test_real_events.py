"""Fits of catalogued mergers beside what the collaborations published."""

import hpgeom
import lal
import lalsimulation
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries

from tfclusters import follow

GW150914 = "strain/{0[0]}-{0}_LOSC_4_V2-1126259446-32.hdf5"


def read(folder, pattern, detectors=("H1", "L1")):
    options = {"format": "hdf5.gwosc"} if "LOSC" in pattern else {}
    return {name: TimeSeries.read(folder / pattern.format(name), **options) for name in detectors}


def test_gw170814_is_where_it_was_published_and_virgo_helps(public_data):
    three, two = (
        follow(read(public_data, "strain/GW170814_{}.hdf5", names), 1186741861.53)
        for names in (["H1", "L1", "V1"], ["H1", "L1"])
    )
    for found in three, two:
        assert found.skymap.credible_level(15 * (3 + 11 / 60), -(44 + 57 / 60)) < 0.9  # PRL 119, 141101
    assert three.fit.area90_deg2 < two.fit.area90_deg2 / 2


@pytest.mark.parametrize(
    ("name", "pattern", "gps"),
    [("GW150914", GW150914, 1126259462.4), ("GW190421_213856", "events/GW190421_213856_{}.hdf5", 1239917954.2)],
)
def test_our_region_holds_most_of_the_published_map(public_data, name, pattern, gps):
    from ligo.skymap.io import read_sky_map

    published, _ = read_sky_map(str(public_data / f"skymaps/{name}_LALInference.fits.gz"), nest=True)
    pixels = np.flatnonzero(published > 1e-9)
    found = follow(read(public_data, pattern), gps)
    inside = found.skymap.credible_level(*hpgeom.pixel_to_angle(hpgeom.npixel_to_nside(len(published)), pixels)) < 0.9
    assert published[pixels][inside].sum() > 0.5
    assert found.fit.area90_deg2 < 3000


def test_gw150914_looks_like_the_merger_that_fits_the_data_best(public_data):
    strain = read(public_data, GW150914)
    waveforms = follow(strain, 1126259462.4).waveforms
    frequencies = np.fft.rfftfreq(4 * 2048, 1 / 2048)
    asds = [np.interp(frequencies, np.arange(2049), each.asd(1, method="median").value) for each in strain.values()]

    def match(kind, mass1, mass2):
        """The network's SNR, with each site's time, phase and amplitude free."""
        plus, _ = lalsimulation.SimInspiralChooseFDWaveform(
            *(mass1 * lal.MSUN_SI, mass2 * lal.MSUN_SI, *[0] * 6, 4e8 * lal.PC_SI, *[0] * 5, 0.25, 24, 1024, 24),
            *(None, lalsimulation.IMRPhenomXAS),
        )
        peaks = []
        for name, asd in zip(strain, asds, strict=True):
            template = plus.data.data / asd / np.linalg.norm(plus.data.data / asd)
            spectrum = np.fft.rfft(waveforms[f"{name}:{kind}"].value, norm="ortho")
            peaks.append(np.abs(np.fft.ifft(spectrum * template.conj(), 2**15, norm="forward")).max())
        return np.sqrt(2) * np.linalg.norm(peaks)

    best = max(((m, q * m) for m in range(32, 46) for q in (0.7, 0.85, 1)), key=lambda m: match("WHITENED_DATA", *m))
    whole = np.linalg.norm([waveforms[f"{name}:WHITENED"].value for name in strain])
    assert match("WHITENED_DATA", *best) > 22
    assert 0.9 < match("WHITENED", *best) / whole < 1
