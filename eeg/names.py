"""From the labels that amplifiers and files use to the names of the 10-05 system."""

import re
from functools import cache

from .positions import electrode_table

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8", "o9": "I1", "o10": "I2"}
# What may stand around an electrode's name without changing which electrode it is.
_PREFIX = re.compile(r"^(?:(?:eeg|raw|pol)[\s._:-]*|\d+[\s:_-]+(?=[a-z]))")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s_][nuμm]v$")
_REFERENCE = re.compile(
    r"\s*[-–_:/ ]\s*"
    r"(?:v?ref\d?|le|re|lm|a(?:vg?|ve|r)|car|cms|gnd|eeg|(?:[am][12]\+?){1,2}|[am]12)$"
)


@cache
def _spellings() -> dict[str, str]:
    return {name.casefold(): name for name in electrode_table()} | _OLD_NAMES


def standard_name(label: str) -> str | None:
    """The 10-05 spelling of a channel label, or None if it names no single electrode.

    `EEG Fp1-Ref`, `FP1` and `Fp1.` give `Fp1`, and `T3` gives `T7`. A bipolar pair such as
    `Fp1-F7` gives None.
    """
    text = _UNIT.sub("", label.casefold().strip(" \t.\0'\""))
    text = _REFERENCE.sub("", _PREFIX.sub("", text)).strip(" .")
    return _spellings().get(text)
