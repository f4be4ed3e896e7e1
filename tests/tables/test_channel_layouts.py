import re

import numpy as np
import pandas as pd
import pytest

import sigfit
from sigfit import InputError, read_counts
from sigfit.channels.schemes import SCHEMES
from sigfit.tables.reading import as_counts, as_signatures


def other(bases):
    return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def bases(label, purines=""):
    """The parts of a substitution, on the other strand if its reference is among `purines`' complements."""
    left, ref, alt, right = re.search(r"(\w+)\[(\w)>(\w)\](\w+)", label).groups()
    if other(ref) in purines:
        left, ref, alt, right = map(other, (right, ref, alt, left))
    return {"l": left, "r": ref, "a": alt, "t": right, "s": label[0]}


def relabelled(table, labels):
    return table.set_axis(list(labels)).sample(frac=1, random_state=0)


def tsv(table, **options):
    return table.to_csv(sep="\t", **options)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_in_any_order_and_orientation(cohort, file, reads_as, scheme):
    table = cohort(scheme)
    shuffled = table.sample(frac=1, random_state=0)
    for form in (shuffled, shuffled.T, shuffled.rename(index=str.lower), shuffled.rename(index=str.upper).T):
        reads_as(form, table)
        reads_as(file(tsv(form)), table)


@pytest.mark.parametrize("scheme", ["SBS96", "SBS1536"])
@pytest.mark.parametrize("purines", ["", "A", "AG"])
@pytest.mark.parametrize(
    "spelling",
    [
        "{l}[{r}>{a}]{t}",
        "{r}>{a}:{l}{r}{t}",  # signeR
        "{r}_{a}.{l}{r}{t}",  # Helmsman
        "{l}{r}{t}>{l}{a}{t}",  # The R package sigfit
        "{l}{r}{t}>{a}",
        "{l}{r}{t}{a}",  # ICAMS
        "{r}{a}{l}{t}",  # SignatureAnalyzer
        "{r}{a} {l}.{t}",  # SomaticSignatures
        "{l}.{r}.{a}.{t}",  # After R's make.names
    ],
)
def test_spellings_of_substitutions(cohort, reads_as, scheme, purines, spelling):
    table = cohort(scheme)
    reads_as(relabelled(table, (spelling.format(**bases(label, purines)) for label in table.index)), table)


def test_one_word_means_what_the_other_labels_say(cohort):
    for spelling, purines, channel in (("{l}{r}{t}{a}", "", "A[C>G]A"), ("{r}{a}{l}{t}", "A", "C[T>G]T")):
        table = relabelled(cohort(), (spelling.format(**bases(label, purines)) for label in cohort().index))
        assert read_counts(table).loc[channel].tolist() == table.loc["ACAG"].tolist()


def test_words_that_fit_two_conventions_are_refused():
    words = ["ACAG", "ACAT", "ACGT", "ACGA", "GCAT", "GCTA", "TCAG"]
    with pytest.raises(InputError, match="too few"):
        read_counts(pd.DataFrame({"s": 1}, words))


def test_spellings_of_strands(cohort, reads_as):
    table = cohort("SBS192")
    words = {"T": "transcribed", "U": "untranscribed"}
    reads_as(relabelled(table, (f"{label[2:]}-{words[label[0]]}" for label in table.index)), table)
    for spelling in ("{s}:{l}{r}{t}>{l}{a}{t}", "{s} {r}>{a} {l}_{t}"):
        reads_as(relabelled(table, (spelling.format(**bases(label)) for label in table.index)), table)
    coding = ("{l}{r}{t}{a}".format(**bases(label, "AG" * (label[0] == "T"))) for label in table.index)
    reads_as(relabelled(table, coding), table, "coding strand")


def test_both_strands_are_added_up(cohort, reads_as):
    table = cohort()
    purine = relabelled(2 * table, ("{l}[{r}>{a}]{t}".format(**bases(label, "AG")) for label in table.index))
    reads_as(pd.concat([table, purine]), 3 * table, "both strands")
    with pytest.raises(InputError, match="repeats the channel"):
        read_counts(pd.concat([table, purine[:1]]))


@pytest.mark.parametrize("between", ["_", "", " > "])
def test_spellings_of_doublets(cohort, reads_as, between):
    table = cohort("DBS78")
    reads_as(relabelled(table, (label.replace(">", between) for label in table.index)), table)
    reads_as(table.rename(index={"CC>TT": "GG>AA"}), table)


@pytest.mark.parametrize(
    ("label", "spellings"),
    [
        ("1:Del:C:0", ["DEL_C_1_0", "DEL:C:1:0", "C_deletion_1", "Cdel1", "X1.Del.C.0"]),
        ("1:Del:T:5", ["DEL_T_1_5+", "T_deletion_6+", "Tdel6+"]),
        ("1:Ins:T:1", ["INS_T_1_1", "T_insertion_1", "Tins1"]),
        ("5:Del:R:1", ["DEL_repeats_5+_1", "5+bp_deletion_2", "5+del2"]),
        ("3:Ins:R:5", ["INS_repeats_3_5+", "3bp_insertion_5+", "3ins5+"]),
        ("4:Del:M:2", ["DEL_MH_4_2", "4bp_deletion_with_microhomology_2", "4delm2"]),
    ],
)
def test_spellings_of_indels(cohort, reads_as, label, spellings):
    for spelling in spellings:
        reads_as(cohort("ID83").rename(index={label: spelling}), cohort("ID83"))


def indel_parts(label):
    length, kind, unit, repeats = (part.replace("5", "5+") for part in label.split(":"))
    return kind.upper(), {"R": "repeats", "M": "MH"}.get(unit, unit), length, repeats


@pytest.mark.parametrize(
    ("scheme", "names", "parts"),
    [
        ("SBS96", ["Mutation type", "Trinucleotide"], lambda x: (x[2:5], x[0] + x[2] + x[6])),
        ("SBS96", ["Type", "Subtype", "Somatic Mutation Type"], lambda x: (x[2:5], x[0] + x[2] + x[6], x)),
        ("SBS96", ["Before", "Ref", "After", "Var"], lambda x: (x[0], x[2], x[6], x[4])),
        ("SBS192", ["Strand", "Mutation type", "Trinucleotide"], lambda x: (x[0], x[4:7], x[2] + x[4] + x[8])),
        ("DBS78", ["Ref", "Var"], lambda x: tuple(x.split(">"))),
        ("ID83", ["Type", "Subtype", "Indel_size", "Repeat_MH_size"], indel_parts),
    ],
)
def test_labels_in_several_columns(cohort, file, reads_as, scheme, names, parts):
    table = cohort(scheme)
    split = table.set_axis(pd.MultiIndex.from_tuples(map(parts, table.index), names=names))
    flat = split.reset_index()
    for source in (split, split.T, flat, file(split.to_csv()), file(flat.to_csv()), file(split.T.to_csv())):
        reads_as(source, table)
    reads_as(file(flat.iloc[:, ::-1].to_csv(index=False)), table.iloc[:, ::-1])


@pytest.mark.parametrize("samples", [["only"], ["1", "2"], ["007", "NA", "1e5"], ["sample", "x"], ["1.10", "1.1"]])
def test_headers_of_r_and_pandas(cohort, file, reads_as, samples):
    table = cohort(samples=samples)
    reads_as(file(tsv(table)), table)
    reads_as(file(tsv(table.rename_axis(None))), table)
    reads_as(file(tsv(table.T)), table)
    reads_as(file(tsv(table.T, index_label="Samples")), table)
    reads_as(file(tsv(table.reset_index())), table)
    reads_as(file(tsv(table).replace("\n", "\t\n")), table)
    if samples[0] != "sample":
        reads_as(file(tsv(table, index_label=False)), table)
        reads_as(file(table.to_csv(sep=" ", index_label=False, quoting=2)), table)


def test_a_header_that_ends_early_never_shifts_names_silently(cohort, file, reads_as):
    table = cohort()
    header, rows = tsv(table, index_label=False).split("\n", 1)
    reads_as(file(f"{header}\t\n{rows}"), table, "moved right")
    reads_as(file(tsv(table.T.reset_index(names="").iloc[:, ::-1], index=False)), table)
    for lacking in ("MutationType\t007\tNA", "MutationType\t007\tNA\t", "\t007\tNA"):
        with pytest.raises(InputError, match="Give every column a name"):
            read_counts(file(f"{lacking}\n{rows}"))


@pytest.mark.parametrize("names", [("sample", "channel", "count"), ("Tumor_Sample_Barcode", "x1", "y1")])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [2, 1, 0]])
@pytest.mark.parametrize("samples", [["a", "NA"], ["01", "02"]])
def test_long_form_lists_only_what_was_seen(cohort, file, reads_as, names, order, samples):
    table = cohort(samples=samples)
    table.iloc[5:9, 1] = 0
    long = table.unstack().reset_index().set_axis(names, axis=1)
    long = long[long.iloc[:, 2] > 0].iloc[:, order]
    reads_as(long, table)
    reads_as(file(long.to_csv(index=False)), table)


def test_long_form_names_absent_channels_and_refuses_repeats(cohort, reads_as):
    table = cohort()
    table.iloc[3] = 0
    long = table.drop(table.index[3]).unstack().reset_index()
    reads_as(long, table, "'A[C>A]T'. They are counted as zero")
    with pytest.raises(InputError, match=r"row 286 repeats the labels 'A\[C>A\]A', '007'"):
        read_counts(pd.concat([long, long[:1]], ignore_index=True))


def test_absent_channels_are_named_and_not_made_up(cohort, file, reads_as):
    reads_as(file(tsv(cohort()[:-1])), cohort()[:-1], "lacks 1 of the 96 SBS96 channels: 'T[T>G]T'")


def test_unknown_and_repeated_labels_are_refused_by_name(cohort, file):
    table = cohort()
    for faulty, message in (
        (table.rename(index={"A[C>A]C": "A[C>A]Z"}), r"'A\[C>A\]Z'.*lacks 'A\[C>A\]C'"),
        (pd.concat([table, table[:1].set_axis(["Mean"])]), "'Mean'"),
        (pd.concat([table, table[:1]]), r"repeats .*'A\[C>A\]A'"),
        (table.set_axis(["a", "b", "a"], axis=1), "repeats .*'a'"),
        (pd.concat([table, table[:1]]).iloc[:, :2].set_axis(["sample", "n"], axis=1), "repeats"),
    ):
        for source in (faulty, faulty.T, file(tsv(faulty)), file(tsv(faulty.T))):
            with pytest.raises(InputError, match=message):
                read_counts(source)


def test_labels_of_no_scheme_are_kept(cohort, file, reads_as):
    table = pd.DataFrame([[1, 2], [3, 4], [5, 6]], pd.Index(["z", "A_C", "007"], name="MutationType"), ["b", "a"])
    reads_as(table, table)
    reads_as(file(tsv(table)), table)
    composite = pd.concat([cohort(), cohort("ID83")])
    reads_as(file(tsv(composite)), composite, "kept as they are")


def test_arrays_series_and_labels_that_are_not_text(cohort, reads_as):
    values = np.arange(6).reshape(3, 2)
    reads_as(values, pd.DataFrame(values).rename_axis("MutationType"))
    assert read_counts([1, 2, 3]).shape == (3, 1)
    table = cohort(samples=[10, 20])
    reads_as(table[::-1].T, table)
    reads_as(table[10], table[[10]])
    reads_as(table.astype("Int64").astype(str), table)


def test_the_result_is_a_copy_with_one_memory_order(cohort):
    table = cohort().astype(float)
    for source in (table, table.T, table[::-1]):
        values = read_counts(source).to_numpy()
        assert values.flags.c_contiguous
        assert not np.shares_memory(values, table.to_numpy())


def test_totals_are_left_out_only_if_they_add_up(cohort, file, reads_as):
    table = cohort()
    totalled = table.assign(Total=table.sum(axis=1))
    totalled.loc["TOTAL"] = totalled.sum()
    for source in (totalled, totalled.T, file(tsv(totalled)), file(tsv(totalled.T))):
        reads_as(source, table, "of totals")
    with pytest.warns(match="not the sum"), pytest.raises(InputError, match="'TOTAL'"):
        read_counts(totalled.iloc[1:, :-1])
    reads_as(cohort(samples=["AML", "CLL", "ALL"]), cohort(samples=["AML", "CLL", "ALL"]))


def test_a_column_of_notes_is_named_and_left_out(cohort, file, reads_as):
    table = cohort()
    reads_as(file(tsv(table.assign(Remarks="checked"))), table, "'Remarks'")
    reads_as(file(tsv(table.T.assign(Tissue="lung"))), table, "'Tissue'")
    for cell in ("#REF!", "12 mutations"):
        with pytest.raises(InputError, match="not a number"):
            read_counts(table.assign(other=cell))


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("-3", "negative"), ("inf", "infinite"), ("1e999", "infinite"), ("1e200", "too large"), ("NA", "missing")]
    + [(text, "not a number") for text in ("abc", "1_0", "0x1F", "10²", "TRUE", "1.2.3", "1 2", "#DIV/0!")],
)
def test_a_bad_cell_is_named(cohort, file, cell, cause):
    table = cohort().astype(object)
    table.iloc[3, 2] = cell
    for source, place in ((file(tsv(table)), "line 5"), (table, "row 4")):
        with pytest.raises(InputError, match=re.escape(f"{place} ('A[C>A]T'), column 'my tumour': {cell!r}")) as error:
            read_counts(source)
        assert cause in str(error.value)


@pytest.mark.parametrize(("value", "cause"), [(-1.0, "negative"), (np.inf, "infinite"), (np.nan, "missing")])
def test_a_bad_number_in_memory_is_named(cohort, value, cause):
    table = cohort().astype(float)
    table.iloc[3, 2] = value
    for source in (table, table.to_numpy()):
        with pytest.raises(InputError, match=f"row 4 .*{cause}"):
            read_counts(source)


def test_missing_cells_on_request(cohort, file):
    table = cohort().astype(float)
    table.iloc[0] = table.iloc[3, 2] = np.nan
    for source in (table, table.T, file(tsv(table)), file(tsv(table.T)), file(tsv(table, na_rep="NA"))):
        pd.testing.assert_frame_equal(as_counts(source, missing=True), table)


def test_a_stray_comma_in_counts_is_noticed(cohort, file, reads_as):
    table = cohort().astype(object)
    table.iloc[3, 2] = ",5"
    path = file(tsv(table))
    table.iloc[3, 2] = 0.5
    reads_as(path, table, "0.5 for 'A[C>A]T', 'my tumour'")


def test_proportions_get_a_notice_and_signatures_sum_to_one(cohort, reads_as):
    shares = cohort() / cohort().sum()
    reads_as(shares, shares, "proportions")
    reads_as(100 * shares, 100 * shares, "percentages")
    pd.testing.assert_frame_equal(as_signatures(cohort().T), shares)
    with pytest.raises(InputError, match="all zero: 'none'"):
        as_signatures(shares.assign(none=0))


@pytest.mark.parametrize("source", [None, 5, np.zeros((2, 2, 2)), [], pd.DataFrame(), [[1, 2], [3]], np.ones(3) * 1j])
def test_what_is_no_table_is_refused(source):
    with pytest.raises(InputError, match="The counts table"):
        read_counts(source)


def test_siglassos_labels_are_substitutions_although_most_could_be_doublets(cohort, file, reads_as):
    table = cohort()
    halved = table.rename(index=lambda label: f"{label[0]}{label[2]}>{label[4]}{label[6]}")
    assert halved.index[table.index.get_loc("A[C>T]G")] == "AC>TG"
    reads_as(file(halved[::-1].to_csv()), table)
    reads_as(file(halved.T.to_csv()), table)
    reads_as(file(cohort("DBS78")[::-1].to_csv()), cohort("DBS78"))


@pytest.mark.parametrize("read", [sigfit.read_counts, sigfit.convert])
def test_a_rounding_error_below_zero_is_zero_and_a_real_negative_is_named(cohort, file, heard, read):
    table = cohort() / cohort().sum()
    table.iloc[3, 0] = 0.0

    def written(value):
        parts = [[label[2:5] for label in table.index], [label[::2][:2] + label[6] for label in table.index]]
        changed = table.set_axis(pd.MultiIndex.from_arrays(parts, names=["Type", "SubType"]))
        changed.iloc[3, 0] = value
        return file(changed.to_csv())

    outcome = heard(read, written(-3e-18))
    pd.testing.assert_frame_equal(outcome.result, table, check_exact=True)
    assert "1 rounding error below zero" in outcome.notices
    with pytest.raises(InputError, match=r"line 5 .* '-0\.001' is negative"):
        read(written(-0.001))
