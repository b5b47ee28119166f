"""Words in columns of numbers: flags such as True and No, and the many spellings of NaN."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from pithaul.readers.block_models.block_file import BlockFile
from pithaul.readers.block_models.vocabulary import AXES, SIZES

_NO, _YES, _NOTHING, _JUNK = range(4)
_WORDS = {
    _NO: "false f no n falso não nao faux non falsch nein ложь нет 否",
    _YES: "true t yes y verdadero verdadeiro si sí s sim vrai oui wahr ja истина да 是",
    _NOTHING: "nan -nan +nan nan(ind) -nan(ind) 1.#qnan -1.#ind <na> #n/a #n/d #nv na n/a nd n.d. null none missing",
}
_ORE = {
    _NO: "waste w esteril estéril sterile stérile lastre abraum вскрыша 废石",
    _YES: "ore o mineral minério minerai erz 矿石",
}


def numbered_batches(file: BlockFile, names: Mapping[str, str]) -> Iterator[pl.DataFrame]:
    """The file's batches, with flags of ore or gangue as 1 and 0, and NaN left only for a cell that makes no sense."""
    numeric = {name: role for role, name in reversed(list(names.items())) if role != "rock"}
    texts = [names["rock"]] if "rock" in names and names["rock"] not in numeric else []
    words: dict[str, np.ndarray] = {}
    start = 0
    for batch in file.batches(numeric, texts):
        for name, role in numeric.items():
            if role in (*AXES, *SIZES) or not (odd := batch[name].is_nan().fill_null(False)).any():
                continue
            if name not in words:  # only such a column is read a second time, as text
                words[name] = np.concatenate([_meanings(each[name], role) for each in file.batches((), [name])])
            rows = odd.arg_true()
            meant = pl.Series([0.0, 1.0, None, float("nan")]).gather(words[name][start + rows.to_numpy()])
            batch = batch.with_columns(batch[name].clone().scatter(rows, meant))
        start += len(batch)
        yield batch


def _meanings(cells: pl.Series, role: str) -> np.ndarray:
    tables = {"ore": (_WORDS, _ORE), "gangue": (_WORDS,)}.get(role, ({_NOTHING: _WORDS[_NOTHING]},))
    known = {word: meaning for table in tables for meaning, words in table.items() for word in words.split()}
    text = cells.cast(pl.String).str.strip_chars().str.to_lowercase()
    return text.replace_strict(known, default=_JUNK, return_dtype=pl.UInt8).fill_null(_NOTHING).to_numpy()
