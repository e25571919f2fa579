"""Telling counters, triggers, motion sensors, ECG and EOG from EEG, whatever their type says."""

import re

# Searched for in a label's words, and in a channel's type. The first that matches decides.
_ROLES = {
    "eye electrode": r"\b([a-z]{0,2}eog[a-z]{0,2}|[lr]oc|[hv]eo[a-z]?|eye|eyes)\b",
    "heart signal": r"\b(ecg[a-z]?|ekg[a-z]?|ppg|pulse|pleth|heart|bvp|spo|sao)\b",
    "muscle signal": r"\b([a-z]?emg[a-z]?|chin)\b",
    "motion sensor": r"\b(acc[xyz]?|accel[a-z]*|gyr[a-z]*|mag[xyz]?|imu|mot(ion)?|[xyz])\b",
    "time stamp": r"\b(time(stamp)?s?|stamps?|unix|clock|date(time)?|seconds|sec|ms)\b",
    "counter": r"counter|\b(count|cnt|samples?|index|idx|pack(et|age)|seq(uence)?|epoch|frame)\b",
    "trigger or marker": r"trig|marker|\b(trg|sti|stim[a-z]*|status|events?|mkidx|mk idx|sync|"
    r"annotations?|digital|ttl|photic|class|label|state|elements|target|condition|trial)\b",
    "device status": r"\b(batt[a-z]*|interpolated?|valid[a-z]*|quality|cq|eq|hsi|impedances?|"
    r"rssi|head ?band ?on|not used|unused|unnamed)\b",
    "derived value": r"\b(delta|theta|alpha|beta[hl]?|gamma|pow|power|fft|pm|fe|mc)\b",
    "auxiliary input": r"\b(aux[a-z]*|analog|bip|gsr|eda|erg|resp[a-z]*|plet|temp[a-z]*|misc|"
    r"other)\b",
    "reference electrode": r"^(eeg )?(v?ref|re ?ref|reference|gnd|ground|cms|drl)$",
    "external electrode": r"^(exg|ex|ext)$",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_EEG_TYPES = ("", "eeg", "exg", "data", "signal", "unknown", "n/a")
_NUMBERED = re.compile(r"(?:(?:eeg|exg)[\s._-]*)?(?:ch|chan|channel|electrode)?[\s._:#-]*\d+")


def _words(text: str) -> str:
    """`ACC_X`, `SampleCounter` and `EXG3` as `acc x`, `sample counter` and `exg`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))


def role_of_label(label: str) -> str | None:
    """What a channel with this label holds, if that is recognisably not EEG."""
    words = _words(label)
    return next((role for role, pattern in _PATTERNS.items() if pattern.search(words)), None)


def role_of_type(kind: str) -> str | None:
    """What a channel of this declared type holds, unless the type allows EEG."""
    if kind.strip().casefold() in _EEG_TYPES:
        return None
    return role_of_label(kind) or f'of type "{kind}"'


def is_placeholder(label: str) -> bool:
    """Whether a label only numbers its channel, as `Ch0` and `EEG 001` do."""
    text = label.strip().casefold()
    return not text or bool(_NUMBERED.fullmatch(text))
