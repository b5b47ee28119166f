"""Large arrays, in the compact form that plotly.js reads."""

import base64

import numpy as np


def packed(values: np.ndarray, dtype: str) -> dict[str, str]:
    """`dtype` is one of plotly's: u1, u2, u4, i2, f4 and so on."""
    data = np.ascontiguousarray(values, f"<{dtype}").tobytes()
    shape = {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(data).decode("ascii"), **shape}


def packed_counts(values: np.ndarray) -> dict[str, str]:
    """Whole numbers from 0, in as few bytes as hold them."""
    return packed(values, f"u{np.min_scalar_type(int(values.max(initial=0))).itemsize}")
