"""The errors and warnings that a program may want to catch by name."""


class NoEstimateError(ValueError):
    """The data cannot determine the parameters. The message gives the reason and a way on."""


class NotApplicableError(ValueError):
    """A method does not apply to this family, design or fit. The message names one that does."""


class FitWarning(UserWarning):
    """A result needs care: it is no proper maximum, it is infinite, or part of it is missing."""


class InputWarning(UserWarning):
    """Input could be read in two ways. The message says which was taken."""
