"""The one form into which every system's bills are read. Quantities and units are still as the file gave them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass
class Line:
    """A component or a by-product of a bill."""

    row: int
    """The number of its row in the file."""
    item: str
    quantity: float
    unit: str = ""
    """The unit of `quantity`, or blank if the file gives none."""
    stock_unit: str = ""
    """The unit in which the item is stocked, or blank if the file does not say."""
    name: str = ""
    recovery: float | None = None
    """The share of the quantity that is usable, if the file gives one."""
    variants: list[str] = field(default_factory=list)
    """The attribute values that the line is limited to, such as "Voltage: 12 V". With none, it is for all variants."""
    bill_id: str = ""
    """The id of the bill that applies to the item, if the line names one in place of the usual one."""
    is_kit: bool = False
    """Whether the line marks its item as a kit or a phantom."""


class Precedence(NamedTuple):
    """The rank of a bill among those of its product. The fields are compared in this order, and the least wins."""

    is_not_default: bool = False
    sequence: float = 0.0
    is_for_all_variants: bool = False
    """A bill for one variant comes before its template's."""
    alternative_rank: int = 0
    negated_version_rank: int = 0
    """The rank is negated so that the last version wins."""


@dataclass
class Bill:
    """The lines that a certain quantity of a product holds."""

    row: int
    """The number of the row in the file on which the bill starts."""
    product: str
    quantity: float = 1.0
    """How much of the product the lines are for."""
    unit: str = ""
    """The unit of `quantity`, or blank if the file gives none."""
    stock_unit: str = ""
    """The unit in which the product is stocked, or blank if the file does not say."""
    name: str = ""
    """The name of the product."""
    id: str = ""
    """What the system knows the bill by."""
    label: str = ""
    """What the user knows the bill by."""
    operation: str = ""
    for_all_variants: bool = False
    """Whether the product may be a template, which stands for its variants."""
    precedence: Precedence = field(default=Precedence())
    is_kit: bool = False
    """Whether the bill marks its product as a kit or a phantom."""
    lines: list[Line] = field(default_factory=list)
    """The components."""
    by_products: list[Line] = field(default_factory=list)

    @property
    def all_lines(self) -> list[Line]:
        """The components, and then the by-products."""
        return self.lines + self.by_products

    @property
    def rows(self) -> list[int]:
        """The numbers of all the rows that the bill stands on, in order."""
        rows = {line.row for line in self.all_lines}
        rows.add(self.row)
        return sorted(rows)


def lines_of(bills: Iterable[Bill]) -> Iterator[Line]:
    """Yield the component lines of all the bills."""
    for bill in bills:
        yield from bill.lines


def components_of(bills: Iterable[Bill]) -> set[str]:
    """Return the codes of the items that are a component in any of the bills."""
    return {line.item for line in lines_of(bills)}
