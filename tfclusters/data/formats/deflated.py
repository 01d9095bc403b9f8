"""HDF5's gzip filter, through libdeflate, which is twice as fast as the zlib that HDF5 calls."""

import math

import deflate
import h5py
import numpy as np
from h5py import h5z
from numpy.typing import NDArray

_CHECKSUM_BYTES = 4
_FILTERS = [h5z.FILTER_DEFLATE], [h5z.FILTER_FLETCHER32, h5z.FILTER_DEFLATE]  # the second is GWOSC's


def write(group: h5py.Group, name: str, values: NDArray) -> None:
    """Add an ordinary compressed dataset, of one chunk."""
    dataset = group.create_dataset(name, values.shape, values.dtype, chunks=values.shape, compression="gzip")
    dataset.id.write_direct_chunk((0,) * values.ndim, deflate.zlib_compress(np.ascontiguousarray(values), 1))


def _is_plain(dataset: h5py.Dataset) -> bool:
    """Whether its chunks are whole rows, which hold what an array would."""
    if dataset.chunks is None or dataset.chunks[1:] != dataset.shape[1:] or dataset.dtype.kind not in "fiub":
        return False
    made = dataset.id.get_create_plist()
    filters = [made.get_filter(index)[0] for index in range(made.get_nfilters())]
    return filters in _FILTERS and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype, logical=True)


def read(dataset: h5py.Dataset, first: int = 0, stop: int | None = None) -> NDArray:
    """`dataset[first:stop]`. HDF5 itself reads, or refuses, whatever is out of the ordinary."""
    if not _is_plain(dataset):
        return np.asarray(dataset[first:stop])
    first, stop, _ = slice(first, stop).indices(len(dataset))
    rows, kind, row = dataset.chunks[0], dataset.dtype, dataset.shape[1:]
    values, count = np.empty((max(stop - first, 0), *row), kind), math.prod(dataset.chunks)
    try:
        for start in range(first - first % rows, stop, rows):
            skipped, packed = dataset.id.read_direct_chunk((start, *(0,) * len(row)))
            if skipped:
                return np.asarray(dataset[first:stop])
            # zlib's own checksum is tested, and covers all that Fletcher's does.
            unpacked = deflate.zlib_decompress(packed, count * kind.itemsize + _CHECKSUM_BYTES)
            own = np.frombuffer(unpacked, kind, count).reshape(rows, *row)[max(first - start, 0) : stop - start]
            values[max(start - first, 0) :][: len(own)] = own
    except (deflate.DeflateError, OSError, RuntimeError, ValueError):  # such as a chunk that was never written
        return np.asarray(dataset[first:stop])
    return values
