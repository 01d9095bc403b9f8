"""Sky maps as the collaborations, healpy and other observatories write them."""

import hpgeom
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits

from tfclusters import InputError
from tfclusters.data.models.sky_maps import sample_map

SOURCE, WIDTH = SkyCoord(200, -30, unit="deg"), 4  # degrees
AREA90 = 2 * np.pi * WIDTH**2 * np.log(10)  # of a Gaussian


def gaussian(nside=64, nest=False, frame="icrs"):
    """Twice the negative log-likelihood at each pixel, and the probability."""
    pixels = SkyCoord(*hpgeom.pixel_to_angle(nside, np.arange(12 * nside**2), nest=nest), unit="deg", frame=frame)
    deviance = (pixels.icrs.separation(SOURCE).deg / WIDTH) ** 2
    return deviance, np.exp(-deviance / 2) / np.exp(-deviance / 2).sum()


def saved(folder, columns, **header):
    table = fits.BinTableHDU.from_columns(
        [fits.Column(name, "K" if each.dtype.kind == "i" else "D", array=each) for name, each in columns.items()]
    )
    table.header.update({"ORDERING": "RING", "COORDSYS": "C", **header})
    table.writeto(folder / "map.fits.gz")
    return str(folder / "map.fits.gz")


def partial(count):
    chances = gaussian(16 if count == 192 else 64)[1]
    pixels = np.sort(np.argsort(-chances)[:count])
    return {"PIXEL": pixels, "PROB": chances[pixels]}


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        (lambda: {"PROB": gaussian()[1]}, {"COORDSYS": "ICRS"}),
        (lambda: {"T": gaussian(nest=True)[1]}, {"COORDSYS": "FK5", "ORDERING": "NESTED"}),
        (lambda: {"PROB": gaussian(frame="galactic")[1]}, {"COORDSYS": "G"}),
        (lambda: {"SIGNIFICANCE": gaussian()[0], "PROBABILITY": gaussian()[1]}, {}),
        (lambda: {"PROBDENSITY": gaussian()[1] * 12 * 64**2 / 4 / np.pi}, {}),
        (lambda: {"PROB": np.where(gaussian()[0] < 30, gaussian()[1], hpgeom.UNSEEN)}, {}),
        (lambda: partial(3072), {"INDXSCHM": "EXPLICIT", "NSIDE": 64}),  # as many rows as a whole sky has
    ],
)
def test_where_a_map_points(tmp_path, columns, header):
    ra, dec, summary = sample_map(saved(tmp_path, columns(), **header), 512)
    assert SkyCoord(summary.ra_deg, summary.dec_deg, unit="deg").separation(SOURCE).deg < 1
    assert summary.area90_deg2 == pytest.approx(AREA90, rel=0.02)
    apart = SkyCoord(ra, dec, unit="deg").separation(SOURCE).deg
    assert np.mean(apart < WIDTH * np.sqrt(2 * np.log(2))) == pytest.approx(0.5, abs=0.07)  # 3 sigma of 512


def test_a_partial_map_of_192_rows(tmp_path):
    *_, summary = sample_map(saved(tmp_path, partial(192), INDXSCHM="EXPLICIT", NSIDE=16), 512)
    assert SkyCoord(summary.ra_deg, summary.dec_deg, unit="deg").separation(SOURCE).deg < 3


@pytest.mark.parametrize(
    ("columns", "header", "message"),
    [
        (lambda: {"2DLLH": gaussian()[0]}, {}, "2DLLH sums to"),
        (lambda: {"CL": 1 - np.exp(-gaussian()[0] / 2)}, {}, "CL sums to"),
        (lambda: {"PROB": 100 * gaussian()[1]}, {}, "PROB sums to 1e\\+02"),
        (lambda: partial(192), {}, "an NSIDE"),
        (lambda: {"PROB": partial(192)["PROB"]}, {"NSIDE": 16}, "neither covers the whole sky"),
        (lambda: {"PROB": gaussian()[1]}, {"COORDSYS": "HORIZON"}, "COORDSYS is HORIZON"),
        (lambda: {"PROB": gaussian()[1]}, {"ORDERING": ""}, "no ORDERING"),
    ],
)
def test_what_is_no_probability_is_refused(tmp_path, columns, header, message):
    with pytest.raises(InputError, match=rf"map\.fits\.gz is not a sky map .*{message}"):
        sample_map(saved(tmp_path, columns(), **header), 512)


def test_real_maps(public_data):
    for name, area in ("GW150914", 616), ("GW190421_213856", 1444):
        *_, summary = sample_map(str(public_data / f"skymaps/{name}_LALInference.fits.gz"), 8)
        assert summary.area90_deg2 == pytest.approx(area, abs=1)
    with pytest.raises(InputError, match="sums to"):
        sample_map(str(public_data / "skymaps/FRB20201123A_hpix_uniform.fits.gz"), 8)
