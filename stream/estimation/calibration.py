"""What is known of a person, in the form in which it is stored."""

from typing import Any, Literal

from pydantic import Field

from ...configs.base import Section
from ...models.file import check_stored
from ...models.model import Model, Number

REMEDY = "Calibrate again."


class Calibration(Section):
    """`baselines` hold mean features at rest, under the fingerprint of the recipe behind them."""

    format_version: Literal[1] = 1
    baselines: dict[str, dict[str, Number]] = Field(default_factory=dict)
    personal: Model | None = None


def parse_calibration(content: dict[str, Any], origin: str = "The calibration") -> Calibration:
    return check_stored(content, Calibration, origin, REMEDY)
