"""What the caller made of each record: whether it passed, and whether it is somatic."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sigfit.variants.callers.records import Records
from sigfit.variants.callers.table import INFO_VERDICTS
from sigfit.variants.reading.fields import Coded
from sigfit.variants.reading.header import Layout

# Where fields disagree, the highest holds.
SILENT, SOMATIC, NOT_SOMATIC, GERMLINE = range(4)
FLAG = "SOMATIC"
_INFO = (*INFO_VERDICTS, "GERMLINE", "SOMATIC_STATUS", "Mutation_Status")
_COLUMNS = ("status", "somatic_status", "validation", "any_status")
_CODES = {"0": NOT_SOMATIC, "1": GERMLINE, "2": SOMATIC, "3": GERMLINE, "4": NOT_SOMATIC, "5": NOT_SOMATIC}
_REJECTED = re.compile(
    r"no[nt]somatic|^(wildtype|reference|reject(ed)?|uncalled|invalid|artifact|artefact|falsepositive|samplespecific)$"
    r"|^posttranscription"
)
# Words that are a verdict in one field only. A MAF's Unknown is a call without a normal, and VarScan's is no call.
_ALSO_REJECTED = {"status": ("none",), "somatic_status": ("unknown", "indelfilter"), "STATUS": ("deletion",)}
_UNFILTERED = {"", ".", "na", "__unknown__"}


def _verdict(key: str, text: str) -> int:
    word = re.sub(r"[\W_]", "", text.lower())
    if key in (FLAG, "GERMLINE"):
        is_set = word not in ("0", "false", "no") and text != "."
        return (SOMATIC if key == FLAG else GERMLINE) if is_set else SILENT
    if key in ("SS", "somatic_status") and text in _CODES:
        return _CODES[text]
    if _REJECTED.search(word) or word in _ALSO_REJECTED.get(key, ()):
        return NOT_SOMATIC
    inherited = bool(re.search(r"(?<!no[nt])germline|^(strong|likely)?loh$|^afdiff$", word))
    return SILENT if inherited == ("somatic" in word) else GERMLINE if inherited else SOMATIC


def declared(layout: Layout, section: str, key: str) -> str | None:
    """The rest of the header's line that declares this key."""
    _, found, rest = layout.meta.partition(f"##{section}=<ID={key},")
    return rest.partition("\n")[0] if found else None


def _holds_status(layout: Layout, section: str) -> bool:
    """Other programs have other uses for the key SS."""
    line = declared(layout, section, "SS")
    return line is None or bool(re.search(r'(?i)somatic|germline|status|Description=""', line))


def record_verdicts(records: Records, has_normal: bool) -> NDArray[np.int8]:
    """From INFO, and from a table's columns."""
    rows, layout = records.rows, records.layout
    verdicts = np.zeros(len(rows), np.int8)
    for role in _COLUMNS:
        if role in layout.roles:
            verdicts = np.maximum(
                verdicts, Coded.of(rows.column(layout.roles[role])).map(partial(_verdict, role), np.int8)
            )
    for key, spans in records.info(_INFO).items():
        # DRAGEN's tag comes from databases, which a matched normal outranks.
        if (key == "GermlineStatus" and has_normal) or (key == "SS" and not _holds_status(layout, "INFO")):
            continue
        if (spans.stops > spans.starts).any():
            found = spans.coded().map(partial(_verdict, key), np.int8)
        else:
            found = np.full(len(rows), _verdict(key, ""), np.int8)
        verdicts = np.maximum(verdicts, found * spans.present[:, 0])
    return verdicts


def sample_verdicts(records: Records) -> NDArray[np.int8] | None:
    """Records × columns, if they have any."""
    if not (records.has("SS") and _holds_status(records.layout, "FORMAT")):
        return None
    return records.field("SS").coded().map(partial(_verdict, "SS"), np.int8).reshape(len(records.rows), -1)


@dataclass
class Filters:
    """FILTER, a sample's FT, and the columns of a table that serve as either."""

    keep: frozenset[str]
    failed: set[str] = field(default_factory=set)
    were_applied: bool = False

    def of_records(self, records: Records) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which records fail, and which were looked at by a filter at all."""
        fails, judged = np.zeros((2, len(records.rows)), bool)
        for role in ("filter", "judgement"):
            if role in records.layout.roles:
                cells = Coded.of(records.rows.column(records.layout.roles[role]))
                fails |= cells.map(self._fails)
                judged |= cells.map(lambda text: text.lower() not in _UNFILTERED)
        self.were_applied |= bool(judged.any())
        return fails, judged

    def of_samples(self, records: Records, record: NDArray[np.intp], column: NDArray[np.intp]) -> NDArray[np.bool_]:
        if not (records.has("FT") and len(record)):
            return np.zeros(len(record), bool)
        return records.field("FT", record, column).coded().map(self._fails)

    def _fails(self, text: str) -> bool:
        if "all" in self.keep:
            return False
        names = {part.strip() for part in re.split("[;,]", text)}
        failed = {name for name in names if name.lower() not in (*_UNFILTERED, "pass", "keep", *self.keep)}
        if len(self.failed) < 100:
            self.failed |= failed
        return bool(failed)
