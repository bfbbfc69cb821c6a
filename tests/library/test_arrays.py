"""Ragged arrays."""

import numpy as np
import pytest

from neardup.kernels.arrays import concatenate_ragged
from tests.plain import join_sets


@pytest.mark.parametrize("dtype", [np.uint64, np.float32])
def test_concatenation_keeps_the_rows_and_their_dtype(dtype):
    first = join_sets([np.array([1, 2], dtype), np.array([], dtype)])
    second = join_sets([np.array([3], dtype)])
    joined = concatenate_ragged([first, second])
    assert joined.values.dtype == dtype
    assert [joined.row(row).tolist() for row in range(3)] == [[1, 2], [], [3]]


def test_concatenating_nothing_gives_no_rows_of_hashes():
    joined = concatenate_ragged([])
    assert joined.values.dtype == np.uint64
    assert joined.bounds.tolist() == [0]
