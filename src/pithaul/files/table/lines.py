"""Tidying of many lines of text at once."""

import numpy as np


def with_line_feeds(text: bytes) -> bytes:
    text = text.replace(b"\r\n", b"\n")
    # Twice, for the CR CR LF that careless exports on Windows write.
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def plainly_quoted(chunk: bytes, mark: bytes) -> bool:
    """Whether every quote opens or closes a whole cell, or is doubled inside one."""
    codes = np.frombuffer(b"\n" + chunk + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, list(b'\n"' + mark), kind="table").all())


def single_spaced(chunk: bytes) -> bytes:
    codes = np.frombuffer(b"\n" + chunk.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    spare = space[1:] & (space[:-1] | (codes[:-1] == ord("\n")))
    if b'"' in chunk:
        spare &= ~np.logical_xor.accumulate(codes[1:] == ord('"'))
    return codes[1:][~spare].tobytes()
