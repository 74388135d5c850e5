"""The one error that the models raise for input that they cannot use."""


class ModelError(ValueError):
    """A model file, a setting or the training data is unusable; the message says what to do."""


class TooLittleDataError(ModelError):
    """The data does not give enough of two labels, as can happen to one fold of it."""
