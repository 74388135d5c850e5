"""The errors that the models raise. Each message names the cause and any way out."""


class ModelError(ValueError):
    """A model file, a setting or the training data cannot be used.

    Every error that `harken_models` raises on purpose is a `ModelError`.

    Examples:
        >>> from harken_models import ModelError, load_model
        >>> try:
        ...     load_model("evryday")
        ... except ModelError as error:
        ...     print(error)
        no model evryday: give a file, or one of everyday, pocket, reps, shoulder, wrist
    """


class TooLittleDataError(ModelError):
    """The data does not give enough of two labels, as can happen to one fold of it."""
