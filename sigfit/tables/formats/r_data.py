"""R's .rds and .RData files, both ways and without R.

`rdata` parses and writes the stream. Its converters are not used for reading: they merge columns of one name, and stop
at objects that have nothing to do with the table.
"""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import convert_python_to_r_data
from rdata.conversion.to_r import build_r_object
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data
from rdata.unparser import unparse_data

from sigfit.channels.schemes import BASES, SUBSTITUTIONS, detect_scheme
from sigfit.channels.spellings import indel_spellings
from sigfit.errors import InputError, listing
from sigfit.tables import limits
from sigfit.tables.formats.dataframes import cell_text, numeric_columns
from sigfit.tables.formats.text import InputFile
from sigfit.tables.limits import reading_as

_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_LATIN1 = int(CharFlags.LATIN1)  # The flag itself is slow to test, once for every cell.
_R_NA = np.frombuffer(bytes.fromhex("7ff00000000007a2"), ">f8")[0]  # To R, any other NaN is NaN and not NA.


def read_r(file: InputFile, wanted: str | None) -> pd.DataFrame:
    """The file's one matrix, data frame or named vector, or the one called `wanted`."""
    content = file.read()
    with reading_as(file.name, "an R file of plain data"):
        extension = ".rda" if content.startswith(b"RD") else ".rds"
        root = parse_data(content, extension=extension, altrep_constructor_dict=_bounded_sequences(file)).object
        objects = dict(_pairs(root)) if extension == ".rda" else {"": root}
        tables = dict(found for name, item in objects.items() for found in _tables(name, item))
        if not tables:
            raise InputError(f"{file.name} holds no matrix or data frame. In R, save one with saveRDS().")
        if wanted is not None and wanted not in tables:
            raise InputError(f"{file.name} has no table {wanted!r}. Choose from {listing(tables, 20)}.")
        grids = [name for name, item in tables.items() if {"dim", "row.names"} & _attributes(item).keys()] or [*tables]
        if wanted is None and len(grids) > 1:
            raise InputError(
                f"{file.name} holds several tables: {listing(grids, 20)}. "
                "Take one out with `sigfit convert --sheet NAME`."
            )
        return _frame(file.name, tables[grids[0] if wanted is None else wanted])


def _bounded_sequences(file: InputFile) -> dict[bytes, Any]:
    """R stores 1:n as three numbers, so a tiny file can ask for any amount of memory."""
    total = 0

    def bounded(expand: Any, cost: int) -> Any:
        def construct(state: RObject) -> Any:
            nonlocal total
            lazy_text = state.info.type is RObjectType.LIST
            total += cost * abs(len(state.value[0].value) if lazy_text else int(state.value[0]))
            limits.check_expansion(file.name, file.size, total)
            return expand(state)

        return construct

    costs = {b"compact_intseq": 8, b"compact_realseq": 8, b"deferred_string": 32}
    return {**DEFAULT_ALTREP_MAP, **{name: bounded(DEFAULT_ALTREP_MAP[name], cost) for name, cost in costs.items()}}


def _pairs(node: RObject | None) -> Iterator[tuple[str, RObject]]:
    while node is not None and node.info.type is RObjectType.LIST and node.tag is not None:
        yield _text((node.tag.referenced_object or node.tag).value) or "", node.value[0]
        node = node.value[1]


def _attributes(item: RObject) -> dict[str, RObject]:
    return dict(_pairs(item.attributes))


def _text(item: RObject) -> str | None:
    if item.value is None:
        return None
    try:
        return item.value.decode("cp1252" if item.info.gp & _LATIN1 else "utf-8")
    except UnicodeDecodeError:
        return item.value.decode("latin-1")


def _tables(name: str, item: RObject) -> Iterator[tuple[str, RObject]]:
    attributes = _attributes(item)
    if item.info.type in _VECTORS:
        if len(_vector(attributes["dim"])) <= 2 if "dim" in attributes else "names" in attributes:
            yield name, item
    elif item.info.type is RObjectType.VEC and "row.names" in attributes:
        yield name, item
    elif item.info.type is RObjectType.VEC:
        keys = _vector(attributes["names"]) if "names" in attributes else range(1, len(item.value) + 1)
        for key, part in zip(keys, item.value, strict=True):
            yield from _tables(f"{name}${key}".lstrip("$"), part)


def _vector(item: RObject) -> Any:
    if item.info.type is RObjectType.STR:
        return np.array([_text(part) for part in item.value], object)
    if item.info.type not in _VECTORS:
        raise ValueError("a column holds lists or other objects")
    with np.errstate(invalid="ignore"):
        values = np.ma.filled(np.ma.asarray(item.value).astype(np.float64), np.nan)
    values[np.isnan(values)] = np.nan
    attributes = _attributes(item)
    if "levels" in attributes:
        levels = _vector(attributes["levels"])
        return np.array([levels[int(code) - 1] if code > 0 else None for code in values.tolist()], object)
    if "class" in attributes and "integer64" in _vector(attributes["class"]).tolist():
        whole = np.asarray(item.value).view(np.int64)  # bit64 keeps its integers in the bytes of doubles.
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    return values


def _frame(name: str, item: RObject) -> pd.DataFrame:
    attributes = _attributes(item)
    if item.info.type is RObjectType.VEC:
        # As objects, the cells of a factor share their text. pandas would otherwise copy it into each.
        parts = map(_vector, item.value)
        frame = pd.DataFrame({j: pd.Series(part, dtype=part.dtype) for j, part in enumerate(parts)})
        rows, columns = _vector(attributes["row.names"]), _vector(attributes["names"])
        if rows.dtype != object and np.isnan(rows[:1]).all():  # Automatic row names are stored as NA and a count.
            rows = None
    else:
        values = _vector(item)
        shape = [int(size) for size in _vector(attributes["dim"])] if "dim" in attributes else [len(values)]
        limits.check_shape(name, shape[0], shape[-1] if len(shape) > 1 else 1)
        frame = pd.DataFrame(values.reshape(shape, order="F"), dtype=values.dtype)
        given = attributes["dimnames"].value if "dimnames" in attributes else [attributes.get("names")]
        names = [_vector(part) if part is not None and part.info.type in _VECTORS else None for part in given]
        rows, columns = [*names, None][:2]
    frame.index = pd.RangeIndex(1, len(frame) + 1) if rows is None else pd.Index(rows)
    frame.columns = pd.Index([f"V{j + 1}" for j in range(frame.shape[1])] if columns is None else columns)
    return frame


def write_r(table: pd.DataFrame, path: Path, *, object_name: str | None) -> None:
    """Write an .rds file, or with `object_name` an .RData file. Numbers make a matrix, anything else a data frame."""
    if table.index.nlevels > 1 or table.index.has_duplicates:
        table = table.reset_index().rename(index=lambda row: row + 1)
    table = _as_mutationalpatterns(table)
    form: Any = "rds" if object_name is None else "rda"
    content = table if object_name is None else {_r_name(object_name): table}
    data = convert_python_to_r_data(content, file_type=form, constructor_dict={pd.DataFrame: _r_table})
    path.write_bytes(gzip.compress(unparse_data(data, file_type=form), compresslevel=6, mtime=0))


def _r_name(name: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_.]", "_", name)
    return name if name[:1].isalpha() else f"x{name}"


def _r_table(table: Any, converter: Any) -> RObject:
    rows, columns = (np.array([str(label) for label in axis], object) for axis in table.axes)
    numeric = numeric_columns(table)
    if numeric.all():
        attributes = {"dim": np.array(table.shape, np.int32), "dimnames": [rows, columns]}
        values = _doubles(table).ravel(order="F")
        return build_r_object(RObjectType.REAL, value=values, attributes=converter.convert_to_r_attributes(attributes))
    parts = [
        _doubles(column) if is_number else np.array([cell_text(cell) or None for cell in column], object)
        for is_number, (_, column) in zip(numeric, table.items(), strict=True)
    ]
    # Symbols are numbered as they are met, so the columns are converted before the attributes, as they are written.
    converted = [converter.convert_to_r_object(part) for part in parts]
    described = converter.convert_to_r_attributes({"names": columns, "class": "data.frame", "row.names": rows})
    return build_r_object(RObjectType.VEC, value=converted, is_object=True, attributes=described)


def _doubles(table: pd.DataFrame | pd.Series) -> np.ndarray:
    values = table.to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isnan(values), _R_NA, values)


def _as_mutationalpatterns(table: pd.DataFrame) -> pd.DataFrame:
    """MutationalPatterns matches rows by position, so they get its order and its names."""
    scheme = detect_scheme(table.index)
    if scheme is None:
        return table
    by_change = [f"{left}[{change}]{right}" for change in SUBSTITUTIONS for left in BASES for right in BASES]
    names = {label: label for label in scheme.labels}
    if scheme.name == "SBS96":
        names = {label: label for label in by_change}
    elif scheme.name == "SBS192":
        strands = {"U": "untranscribed", "T": "transcribed"}
        names = {f"{letter}:{label}": f"{label}-{word}" for label in by_change for letter, word in strands.items()}
    elif scheme.name == "SBS1536":
        names = {label: label for label in sorted(scheme.labels, key=lambda label: label[3:6])}
    elif scheme.name == "DBS78":
        names = {label: label.replace(">", "_") for label in scheme.labels}
    elif scheme.name == "ID83":
        names = {label: indel_spellings(label)["MutationalPatterns"] for label in scheme.labels}
    return table.loc[[label for label in names if label in table.index]].rename(index=names)
