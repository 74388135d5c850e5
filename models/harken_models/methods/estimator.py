"""Makes the methods scikit-learn classifiers, but only once they are used as such.

Importing scikit-learn takes seconds, and a model that only runs has no need of it. So the methods
begin with a stand-in for its base classes, and get the real ones when they are asked for.
"""

import functools
import sys
from typing import Any, Self, TypeVar, cast

_Method = TypeVar("_Method")


class _StandIn:
    def __getattr__(self, name: str) -> Any:
        # Python itself probes for private names, as when it copies or pickles.
        if name.startswith("_") and not name.startswith(("__sklearn", "_repr_")):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        join_scikit_learn()
        return getattr(self, name)

    def __repr__(self) -> str:
        join_scikit_learn()
        return repr(self)


class Estimator(_StandIn):
    """A `ClassifierMixin` and a `BaseEstimator`, from the first use of anything of theirs."""

    def __new__(cls, *_: Any, **__: Any) -> Self:
        """Have them at once if scikit-learn is imported, since `isinstance` may then be asked."""
        if "sklearn.base" in sys.modules:
            join_scikit_learn()
        return object.__new__(cls)


@functools.cache
def join_scikit_learn() -> None:
    """Give every method, whether it is made already or not, scikit-learn's base classes."""
    from sklearn.base import BaseEstimator, ClassifierMixin

    class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
        """scikit-learn adds `set_score_request` only to a class that is defined with its bases."""

    Estimator.__bases__ = (Classifier,)


def clone(method: _Method) -> _Method:
    """Return a method with the same settings that has learnt nothing."""
    from sklearn import base

    return cast("_Method", base.clone(method))
