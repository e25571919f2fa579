"""Settings of the causal front end: filters, working rate, reference and cleaning."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from .base import Section

Hertz = Annotated[float, Field(ge=0.01)]


class CleaningSettings(Section):
    """Which cleaning steps run. Missing samples are left out whatever is set here."""

    channels: bool = True
    """Find bad electrodes and keep them out of the reference."""
    interpolate: bool = True
    """Rebuild bad electrodes from the others, where their positions allow it."""
    eyes: bool = True
    """Learn the person's blinks and eye movements, and subtract them."""
    spans: bool = True
    """Mark what stays bad, noise in place of EEG included, so that windows leave it out."""
    tolerance: float = Field(default=1.0, ge=0.25, le=10)
    """Scales the limits on amplitude, muscle and hum. Above 1 lets more through."""


class SignalSettings(Section):
    """How a stream becomes the signal that features are computed on. Frequencies are in Hz."""

    sfreq: int = Field(default=256, ge=64, le=2048)
    """The working rate, to which every stream is resampled."""
    highpass: Hertz | None = 1.0
    lowpass: Annotated[float, Field(ge=4)] | None = 40.0
    notch: tuple[Annotated[float, Field(ge=10)], ...] = Field(default=(50.0, 60.0), max_length=8)
    """One frequency, several, or null. The default serves the mains of every country."""
    reference: Literal["average", "none"] = "average"
    cleaning: CleaningSettings = CleaningSettings()
    """The steps one by one, or true or false for all of them."""

    @field_validator("notch", mode="before")
    @classmethod
    def _list_notches(cls, value: object) -> object:
        if value is None:
            return ()
        return (value,) if isinstance(value, int | float | str) else value

    @field_validator("reference", mode="before")
    @classmethod
    def _null_is_none(cls, value: object) -> object:
        return "none" if value is None else value

    @field_validator("cleaning", mode="before")
    @classmethod
    def _switch_all_steps(cls, value: object) -> object:
        if value is None or isinstance(value, bool):
            return dict.fromkeys(("channels", "interpolate", "eyes", "spans"), bool(value))
        return value

    @model_validator(mode="after")
    def _leave_a_band(self) -> Self:
        top = min(self.lowpass or self.sfreq, 0.4 * self.sfreq)
        if self.highpass is not None and self.highpass >= top:
            raise ValueError(
                f"highpass ({self.highpass:g} Hz) must lie below {top:g} Hz, where lowpass "
                "and sfreq end the band. Lower highpass, or raise those."
            )
        return self
