"""Writes the report: all views of a plan, in one HTML file that works offline."""

from importlib.resources import files
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from unbuild.analysis import wording
from unbuild.model.errors import amount
from unbuild.model.result import Result
from unbuild.uncertainty.outcomes import Simulation

from .content import content_of, with_risk

FOLDER = Path(__file__).parent
"""This folder holds the templates, the style sheet and the scripts."""

SCRIPTS = ("elements.js", "views.js", "page.js")
"""The report's scripts. Each uses those before it."""


def write_report(result: Result, path: Path, risk: Simulation | None = None) -> None:
    """Write the report of a result. A simulation of its plan, given as `risk`, adds a section."""
    assets = {"css": _read_asset("page.css")}
    if result.plan:
        assets["js"] = "\n".join(_read_asset(name) for name in SCRIPTS)
        assets["plotly"] = plotly_script().read_text(encoding="utf-8")

    content = with_risk(content_of(result), risk)
    template = templates().get_template("page.html")
    path.write_text(template.render(content, assets=assets), encoding="utf-8")


def templates(*other_loaders: BaseLoader) -> Environment:
    """Set up Jinja with the templates of the report's views, and with any others that include them."""
    loader = ChoiceLoader([*other_loaders, PackageLoader(__package__, ".")])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["amount"] = amount
    environment.filters["money"] = _money
    environment.filters["at_most"] = wording.percent_up
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def plotly_script() -> Path:
    """Locate the chart library's script in the installed Plotly package."""
    script = files("plotly") / "package_data" / "plotly.min.js"
    return Path(str(script))


def _read_asset(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")


def _money(value: float) -> str:
    """Show a cost with two decimals. Adding 0.0 turns a negative zero into a plain one."""
    return f"{value + 0.0:,.2f}"
