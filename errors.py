"""The one exception that means "fix the input", as opposed to "report a bug"."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["InputError"]


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    listed = list(by_folded.values())
    if not listed:
        return "There is nothing to choose from."
    more = f" and {len(listed) - 20} more" if len(listed) > 20 else ""
    return f"Choose from: {', '.join(listed[:20])}{more}."
