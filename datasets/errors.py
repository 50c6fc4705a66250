"""The two ways a load can fail. Tests skip on the first and fail on the second."""


class MissingDataError(FileNotFoundError):
    """A file is not on this machine, and was not or could not be downloaded."""


class DamagedDataError(ValueError):
    """The files of a data set do not decode to the published arrays."""
