"""`sigfit.extract(guided=True)` on real genomes: signatures hidden from COSMIC, planted ones, and false alarms."""

# Each is hidden with every signature of its number, and every one at cosine 0.8 to it. The list was fixed before the
# method was written, from the cancer types in which the published exposures give the signature a tenth of some tumours.
HIDDEN = {
    "Bladder-TCC": ["SBS2"],
    "Breast-AdenoCA": ["SBS3", "SBS13"],
    "ColoRect-AdenoCA": ["SBS10a", "SBS28"],
    "Eso-AdenoCA": ["SBS17b"],
    "Kidney-RCC": ["SBS22a"],
    "Liver-HCC": ["SBS12", "SBS16", "SBS22a"],
    "Lung-AdenoCA": ["SBS4"],
    "Lung-SCC": ["SBS4"],
    "Lymph-CLL": ["SBS9"],
    "Panc-AdenoCA": ["SBS18"],
    "Panc-Endocrine": ["SBS30", "SBS36"],
    "Skin-Melanoma": ["SBS7a", "SBS38"],
    "Stomach-AdenoCA": ["SBS17b"],
    "Uterus-AdenoCA": ["SBS44"],
}
