import numpy as np


def assert_same(found, expected):
    """Two maps of arrays are equal to the bit. NumPy's own check would take NaN for equal to NaN."""
    found, expected = dict(found), dict(expected)
    assert found and found.keys() == expected.keys()
    for name, values in found.items():
        assert np.size(values) > 0 and not np.isnan(values).any(), name
        np.testing.assert_array_equal(values, expected[name], err_msg=name)
