"""The report: all views of a plan in one file that works offline."""

from importlib.resources import files
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from unbuild.analysis import wording
from unbuild.model.errors import amount
from unbuild.model.result import Result
from unbuild.uncertainty.outcomes import Simulation

from .content import content_of, with_risk

FOLDER = Path(__file__).parent
SCRIPTS = ("elements.js", "views.js", "page.js")


def plotly_script() -> Path:
    return Path(str(files("plotly") / "package_data" / "plotly.min.js"))


def templates(*more: BaseLoader) -> Environment:
    """Those of the views, and `more` that include them."""
    loader = ChoiceLoader([*more, PackageLoader(__package__, ".")])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {
        "amount": amount,
        "money": lambda value: f"{value + 0.0:,.2f}",
        "at_most": wording.percent_up,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def write_report(result: Result, path: Path, risk: Simulation | None = None) -> None:
    assets = {"css": (FOLDER / "page.css").read_text(encoding="utf-8")}
    if result.plan:
        assets["js"] = "\n".join((FOLDER / name).read_text(encoding="utf-8") for name in SCRIPTS)
        assets["plotly"] = plotly_script().read_text(encoding="utf-8")
    page = templates().get_template("page.html").render(assets=assets, **with_risk(content_of(result), risk))
    path.write_text(page, encoding="utf-8")
