"""Errors whose message is written for the user and fits on a line or two."""

import warnings
from collections.abc import Iterable


class SmbhvizError(Exception):
    """Base of every error that smbhviz raises on purpose."""


class InputError(SmbhvizError, ValueError):
    """A value, key or source that cannot be used."""


class SamplingError(SmbhvizError, RuntimeError):
    """A sampler that cannot go on with these settings."""


class RunFileError(SmbhvizError, OSError):
    """A file that cannot be read or written."""


class SmbhvizWarning(UserWarning):
    """A result that should not be taken at face value."""


def warn_user(messages: Iterable[str]) -> None:
    """Issue warnings on behalf of the public function that calls this."""
    for message in messages:
        warnings.warn(message, SmbhvizWarning, stacklevel=3)
