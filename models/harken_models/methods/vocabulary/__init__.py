"""`vocabulary`: features become words, weighted by FF x IVFF as a search engine weights terms."""

from harken_models.methods.vocabulary.method import Vocabulary

__all__ = ["Vocabulary"]
