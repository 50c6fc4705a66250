"""The kinds of values, by the names that `--values` takes. This imports no numerical library."""

PLAIN, UNITS, INTENSITIES, COUNTS, TF_IDF = "plain", "units", "intensities", "counts", "tf-idf"

MEANINGS = {
    PLAIN: "features on one scale",
    UNITS: "measurements in units of their own",
    INTENSITIES: "intensities that span several powers of ten",
    COUNTS: "counts of genes",
    TF_IDF: "counts of words",
}
