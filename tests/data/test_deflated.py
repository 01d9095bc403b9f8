"""Against HDF5's own reading."""

import h5py
import numpy as np
import pytest

from tfclusters.data.formats import deflated

VALUES = np.random.default_rng(0).normal(0, 100, 1000)
PARTS = [(0, None), (0, 1), (63, 65), (64, 128), (130, 990), (999, 2000), (500, 500), (1500, 1600)]


@pytest.mark.parametrize("kind", ["<f8", ">f8", "f4", "i2", "?"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"chunks": (64,)},
        {"chunks": (64,), "compression": "gzip"},
        {"chunks": (1000,), "compression": "gzip"},
        {"chunks": (64,), "compression": "gzip", "shuffle": True},
        {"chunks": (64,), "compression": "gzip", "fletcher32": True},
        {"chunks": (64,), "compression": "lzf"},
    ],
)
def test_any_part_of_any_dataset(tmp_path, kind, options):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=VALUES.astype(kind), **options)
    with h5py.File(tmp_path / "a.h5") as file:
        for first, stop in PARTS:
            assert np.array_equal(deflated.read(file["x"], first, stop), VALUES.astype(kind)[first:stop])


def test_gwosc_files_do_not_go_through_hdf5(public_data, monkeypatch):
    with h5py.File(public_data / "strain/H-H1_LOSC_4_V2-1126259446-32.hdf5") as file:
        expected = file["strain/Strain"][1000:99_000]
        monkeypatch.delattr(h5py.Dataset, "__getitem__")
        assert np.array_equal(deflated.read(file["strain/Strain"], 1000, 99_000), expected)


def test_chunks_that_are_missing_unfiltered_or_damaged(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("x", (256,), float, chunks=(64,), compression="gzip", fillvalue=np.nan)
        dataset[:64] = dataset[192:] = VALUES[:64]
        dataset.id.write_direct_chunk((128,), VALUES[:64].tobytes(), filter_mask=1)
        file.flush()
        middle = (place := dataset.id.get_chunk_info_by_coord((192,))).byte_offset + place.size // 2
    with open(tmp_path / "a.h5", "r+b") as stream:
        stream.seek(middle)
        stream.write(b"damage")
    with h5py.File(tmp_path / "a.h5") as file:
        np.testing.assert_array_equal(deflated.read(file["x"], 0, 128), np.r_[VALUES[:64], np.full(64, np.nan)])
        np.testing.assert_array_equal(deflated.read(file["x"], 128, 192), VALUES[:64])
        with pytest.raises(OSError):
            deflated.read(file["x"], 200, 201)


def test_what_is_written_is_ordinary(tmp_path):
    values = VALUES.reshape(50, 20)[:, ::2] > 100
    with h5py.File(tmp_path / "a.h5", "w") as file:
        deflated.write(file, "x", values)
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.array_equal(file["x"][()], values) and np.array_equal(deflated.read(file["x"], 3), values[3:])
