"""The one form into which every system's bills are read. Quantities and units are still as the file gave them."""

from dataclasses import dataclass, field


@dataclass
class Line:
    """A component or a by-product of a bill."""

    row: int
    item: str
    quantity: float
    unit: str = ""
    stock_unit: str = ""
    name: str = ""
    recovery: float | None = None
    variants: list[str] = field(default_factory=list)  # attribute values, as "Voltage: 12 V"; with none, all variants
    own_bill: str = ""  # the id of the bill that applies to the item, in place of the usual one
    kit: bool = False


@dataclass
class Bill:
    """So much of a product holds these lines. Of a product's bills, the one with the least `precedence` applies."""

    row: int
    product: str
    quantity: float = 1.0
    unit: str = ""
    stock_unit: str = ""
    name: str = ""
    id: str = ""
    label: str = ""  # what the user knows it by
    operation: str = ""
    for_all_variants: bool = False  # the product may be a template, which stands for its variants
    precedence: tuple[float, ...] = ()
    kit: bool = False
    lines: list[Line] = field(default_factory=list)
    by_products: list[Line] = field(default_factory=list)

    @property
    def rows(self) -> list[int]:
        return sorted({self.row, *(line.row for line in self.lines + self.by_products)})
