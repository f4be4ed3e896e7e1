"""A stand-in for the genome, made of the contexts that a table carries."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sigfit.channels.contexts import reverse_complement
from sigfit.variants.genome.bases import encode
from sigfit.variants.reading.fields import Coded

_CONTEXT = re.compile(r"[A-Z]*\|[A-Z]*|[A-Z]{3,}")
_BRACKETS = re.compile(r"\[([A-Z]+)(>[A-Z]+)?\]")
_GAP = "NNN"


def own_contexts(calls: pa.RecordBatch) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.bool_]]:
    """The codes of the calls' contexts, where each call starts among them, and whether it has one."""
    same_length = pc.equal(pc.binary_length(calls["ref"]), pc.binary_length(calls["alt"]))
    kinds = pc.if_else(pc.and_(same_length, pc.not_equal(calls["alt"], "-")), "substitution", "")
    distinct = Coded.of(pc.binary_join_element_wise(calls["ref"], kinds, calls["context"], " "), str)
    pieces, starts, size = [_GAP], [], len(_GAP)
    for text in distinct.values:
        ref, kind, context = text.split(" ", 2)
        left, rest = _cut(ref.strip("-"), "".join(context.upper().split()), bool(kind) and ref != "-")
        pieces += [left, rest, _GAP]
        starts.append(size + len(left) if rest else 0)
        size += len(left) + len(rest) + len(_GAP)
    at = np.array(starts, np.int64)[distinct.codes]
    # A call without a context is put in the first gap, where nothing can be classified.
    return encode("".join(pieces).encode()), np.maximum(at, 1), at > 0


def _cut(ref: str, context: str, is_substitution: bool) -> tuple[str, str]:
    """The bases before the reference allele and those from it on, or nothing if the context cannot be placed."""
    context = _BRACKETS.sub(r"\1", context) if "[" in context else context
    if not _CONTEXT.fullmatch(context):
        return "", ""
    if "|" in context:
        left, right = context.split("|")
        return left, ref + right
    # Programs centre an indel's context in different ways, so it cannot be trusted.
    flank, odd = divmod(len(context) - len(ref), 2)
    if not is_substitution or odd or flank < 1:
        return "", ""
    if context[flank:-flank] == reverse_complement(ref) != ref:  # It is given on the strand of the pyrimidine.
        context = reverse_complement(context)
    elif context[flank:-flank] in ("X", "N"):
        context = context[:flank] + ref + context[-flank:]
    return context[:flank], context[flank:]
