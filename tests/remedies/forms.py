"""Finds the forms that the data screen shows under each finding, and tells what they can send."""

from dataclasses import dataclass, field
from html.parser import HTMLParser


@dataclass
class Form:
    """One form: the fields that it always sends, the values that can be chosen, and the fields that are typed in."""

    address: str
    hidden: dict = field(default_factory=dict)
    choices: list = field(default_factory=list)
    typed: list = field(default_factory=list)

    def can_send(self, fields):
        """Tell whether a user can make the form send all these values."""
        offered = [*self.hidden.items(), *self.choices]
        return all(name in self.typed or (name, value) in offered for name, value in fields.items())


@dataclass
class Entry:
    """What the screen shows for one finding."""

    text: str = ""
    forms: list = field(default_factory=list)
    links: list = field(default_factory=list)


def entries_of(screen):
    """Return an entry for each fault on the screen, and then one for each warning."""
    parser = _FindingsParser()
    parser.feed(screen)
    return parser.entries


class _FindingsParser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.entries = []
        self._is_in_findings = False
        self._select_name = None

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        if tag == "ul" and attributes.get("id") in ("faults", "warnings"):
            self._is_in_findings = True
        if not self._is_in_findings:
            return

        if tag == "li":
            self.entries.append(Entry())
        elif tag == "a":
            self.entries[-1].links.append(attributes["href"])
        elif tag == "form":
            self.entries[-1].forms.append(Form(attributes["action"]))
        elif tag == "select":
            self._select_name = attributes["name"]
        elif tag in ("input", "option", "button"):
            self._add_field(tag, attributes)

    def _add_field(self, tag, attributes):
        form = self.entries[-1].forms[-1]
        name = attributes.get("name")
        value = attributes.get("value")
        if tag == "option":
            form.choices.append((self._select_name, value))
        elif tag == "button":
            form.choices.append((name, value))
        elif attributes.get("type") == "hidden":
            form.hidden[name] = value
        else:
            form.typed.append(name)

    def handle_endtag(self, tag):
        if tag == "ul":
            self._is_in_findings = False

    def handle_data(self, data):
        if self._is_in_findings and self.entries:
            self.entries[-1].text += data
