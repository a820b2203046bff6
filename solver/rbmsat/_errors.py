"""The errors that users can cause."""


class RbmSatError(Exception):
    """The base of every error that RbmSAT raises on purpose."""


class InputError(RbmSatError, ValueError):
    """A formula or a model cannot be read. The message is `FILE:LINE: cause` where there is a line."""


class OptionError(RbmSatError, ValueError):
    """An option has a value that cannot be used."""


class WeightsError(RbmSatError):
    """The file of pretrained gates is missing or damaged."""
