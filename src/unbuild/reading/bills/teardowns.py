"""Bills with by-products, which may be teardowns in disguise.

An ERP knows only making. So taking a core apart into a rotor and 3 pins is entered as making the rotor from the core,
with the pins as a by-product or as a line of -3. Such a bill is reversed here into a bill of the core, whose lines are
the rotor and the pins.
"""

from dataclasses import replace
from typing import NamedTuple

from unbuild.model.errors import listing, quote
from unbuild.model.findings import Words
from unbuild.model.remedies import option

from .bill import Bill, Line, components_of, lines_of
from .export import Export


class _Flows(NamedTuple):
    """What goes into a bill, and what comes out besides its product. No quantity here is negative."""

    inputs: list[Line]
    outputs: list[Line]
    has_negative_lines: bool
    """Whether some outputs were written as components with a negative quantity."""

    @property
    def core(self) -> Line | None:
        """The only input, which could be an item that is taken apart. None if there is no such input."""
        if len(self.inputs) == 1 and self.inputs[0].quantity > 0:
            return self.inputs[0]
        return None


def reverse_teardowns(bills: list[Bill], export: Export) -> list[Bill]:
    """Turn each teardown into a bill of its core. The other bills lose their by-products.

    The option `by_products` says whether they are teardowns. Without it the user is asked, unless the layout is sure.
    """
    answer = export.options.by_products
    components = components_of(bills)
    result = []
    teardowns = []
    offcuts = []
    job_names = []
    for bill in bills:
        flows = _flows_of(bill)
        core = flows.core
        if not flows.outputs:
            result.append(bill)
        elif answer == "ignore" or not (core or flows.has_negative_lines):
            offcuts += flows.outputs
            result.append(replace(bill, lines=flows.inputs, by_products=[]))
        elif answer is None and (flows.has_negative_lines or not export.layout.by_products_mean_teardown):
            _ask_whether_teardown(export, bill, flows)
        elif not flows.inputs:
            # With nothing but negative lines, the product itself is the core.
            result.append(replace(bill, lines=flows.outputs, by_products=[]))
        elif core is None:
            _refuse_several_inputs(export, bill, flows.inputs)
        else:
            teardown = _bill_of_core(bill, core, flows.outputs)
            # With negative lines, the bill's product is often a mere name for the job.
            is_known_item = bill.product in components or bill.product in export.items
            if flows.has_negative_lines and not is_known_item:
                job_names.append(bill.product)
            else:
                teardown.lines.insert(0, _product_as_line(bill))
            teardowns.append(teardown)
            result.append(teardown)

    if export.is_assembly and teardowns:
        rows = [line.row for line in lines_of(teardowns)]
        export.note_left_out(rows, "bills that take one component apart, and so belong in the bom")
        _note_offcuts(export, offcuts)
        return [bill for bill in result if bill not in teardowns]

    _note_offcuts(export, offcuts)
    export.cores += [teardown.product for teardown in teardowns]
    _warn_of_teardowns(export, teardowns, job_names)
    return result


def _flows_of(bill: Bill) -> _Flows:
    """Sort a bill's lines and by-products into inputs and outputs."""
    inputs = [line for line in bill.lines if line.quantity >= 0]
    negative_lines = [line for line in bill.lines if line.quantity < 0]
    outputs = list(bill.by_products)
    for line in negative_lines:
        outputs.append(replace(line, quantity=-line.quantity))
    return _Flows(inputs, outputs, has_negative_lines=bool(negative_lines))


def _bill_of_core(bill: Bill, core: Line, outputs: list[Line]) -> Bill:
    """Make the bill that gives the outputs from the core. It keeps the row and the precedence of the original."""
    return Bill(
        row=bill.row,
        product=core.item,
        quantity=core.quantity,
        unit=core.unit,
        stock_unit=core.stock_unit,
        name=core.name,
        label=bill.label or bill.id,
        operation=bill.operation,
        precedence=bill.precedence,
        lines=list(outputs),
    )


def _product_as_line(bill: Bill) -> Line:
    return Line(
        row=bill.row,
        item=bill.product,
        quantity=bill.quantity,
        unit=bill.unit,
        stock_unit=bill.stock_unit,
        name=bill.name,
    )


def _ask_whether_teardown(export: Export, bill: Bill, flows: _Flows) -> None:
    """Report a bill that looks like a teardown, but could be making with offcuts, or hold a mistyped sign."""
    if flows.has_negative_lines:
        last_output = flows.outputs[-1]
        evidence = (
            f"the quantity of {quote(last_output.item)} is negative, "
            "and this looks like a teardown written with negative lines"
        )
    else:
        evidence = f"one component and by-products ({quote(export.headers['by_product'])}) look like a teardown"

    core = flows.inputs[0].item if len(flows.inputs) == 1 else bill.product
    export.fault(
        "bill-may-be-a-teardown",
        f"{evidence}. If {quote(core)} is taken apart and these come out, use ",
        option("by_products", "teardown"),
        "; if not, correct them or leave them out with ",
        option("by_products", "ignore"),
        rows=[line.row for line in flows.outputs],
    )


def _refuse_several_inputs(export: Export, bill: Bill, inputs: list[Line]) -> None:
    export.fault(
        "teardown-of-several-items",
        f"the teardown {quote(bill.product)} takes in several items; keep only the one that is taken apart, "
        "or leave out the negative lines with ",
        option("by_products", "ignore"),
        rows=[line.row for line in inputs],
    )


def _note_offcuts(export: Export, offcuts: list[Line]) -> None:
    """Record that by-products are not used. A user who has said how to read them is not warned."""
    rows = [line.row for line in offcuts]
    export.note_left_out(rows, "by-products of assembly", warn=export.options.by_products is None)


def _warn_of_teardowns(export: Export, teardowns: list[Bill], job_names: list[str]) -> None:
    """Say which bills were reversed, and which of their products were taken for the names of jobs."""
    if teardowns:
        cores = listing(f"{quote(bill.product)} (row {bill.row})" for bill in teardowns)
        words: list[Words] = [
            f"a bill with one component and by-products is read as the teardown of that component: {cores}"
        ]
        if export.options.by_products is None:
            words += ["; if they are offcuts of making, use ", option("by_products", "ignore")]
        export.warn("bills-read-as-teardowns", words, rows=[bill.row for bill in teardowns])

    if job_names:
        names = listing(map(quote, job_names))
        export.warn("product-taken-for-a-job", f"taken for the name of a job, and not an item that comes out: {names}")
