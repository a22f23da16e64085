"""How the command words the options that a message offers."""

import os
import re
import shlex
from typing import Any

from unbuild.model.remedies import Phrase, Suggestion, flag, one_of


class CommandWording:
    """Names options as flags that can be pasted into a shell."""

    def option(self, suggestion: Suggestion) -> str:
        suggestion = suggestion.with_prefix()
        if suggestion.option == "columns":
            assignment = f"{suggestion.column}={suggestion.value}"
            return f"--map {_shell_word(assignment)}"
        if suggestion.option == "defaults":
            return f"{flag(str(suggestion.column))} {suggestion.value}"
        if suggestion.value is None:
            return flag(suggestion.option)

        # A value that starts with a hyphen would be taken for another flag, if it stood by itself.
        joint = "=" if str(suggestion.value).startswith("-") else " "
        first_choice = flag(suggestion.option) + joint + _shell_word(suggestion.value)
        return one_of(first_choice, *suggestion.alternatives)

    def phrase(self, phrase: Phrase) -> str:
        return phrase.command


def _shell_word(value: Any) -> str:
    """Quote a value if a shell needs that. Double quotes work on Windows too, but Unix expands some marks in them."""
    word = str(value)
    if re.fullmatch(r"[\w.=/+-]+", word):
        return word
    if os.name != "nt" and re.search(r'[!$`"\\]', word):
        return shlex.quote(word)

    # On Windows a quote within quotes is doubled, and so are any backslashes that stand before a quote.
    word = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
    word = word.replace('"', '""')
    return f'"{word}"'
