"""Mutations as rows that say where each came from."""

import numpy as np
import pyarrow as pa

from sigfit.channels.schemes import BASES
from sigfit.variants.classifying.mutations import Mutations
from sigfit.variants.classifying.tally import ORIGIN
from sigfit.variants.genome.bases import encode_alleles

MUTATION = ORIGIN.append(pa.field("channel", pa.int16()))


def mutation_rows(calls: pa.RecordBatch, found: Mutations) -> pa.RecordBatch:
    """A single base gets its own position and alleles, even within a longer call. Others keep their call's."""
    columns = {name: calls[name].take(found.call) for name in ORIGIN.names}
    if found.offset is not None:
        columns["position"] = calls["position"].to_numpy()[found.call] + found.offset
        for name in ("ref", "alt"):
            codes, starts, _ = encode_alleles(calls[name])
            columns[name] = pa.array(list(BASES)).take(codes[starts[found.call] + found.offset])
    return pa.RecordBatch.from_pydict(columns | {"channel": found.channel.astype(np.int16)}, MUTATION)
