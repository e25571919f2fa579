"""How `train` turns a pipeline's features into a model."""

from typing import Literal

from pydantic import Field

from .base import Section


class TrainingSettings(Section):
    estimator: Literal["logistic", "ridge", "pls", "sum_score", "svm"] = "logistic"
    features: tuple[str, ...] = Field(("*",), description="Names, or patterns such as dfa.alpha.*")
    confounds: tuple[str, ...] = ()
    median_split: bool = False
    folds: int = Field(5, ge=2)
    permutations: int = Field(1000, ge=0)
    seed: int = Field(0, ge=0, lt=2**32)
