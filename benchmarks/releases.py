"""The commits of the releases, since the repository has no tags. The dashboard names these."""

RELEASES = {
    "early 0.1.0": "e219416",
    "0.1.0": "7d372ac",
    "0.2.0": "059a9f5",
}
