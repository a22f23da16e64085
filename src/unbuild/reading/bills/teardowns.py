"""Bills with by-products. An ERP knows only making, so a teardown is entered as making one part from the core."""

from dataclasses import replace

from unbuild.model.errors import listing, quote
from unbuild.model.remedies import option

from .bill import Bill, Line
from .export import Export


def turned_round(bills: list[Bill], export: Export) -> list[Bill]:
    """Each teardown as a bill of the core, whose lines are what comes out. Other bills lose their by-products."""
    choice = export.options.by_products
    components = {line.item for bill in bills for line in bill.lines}
    result, teardowns, dropped, jobs = [], [], [], []
    for bill in bills:
        negative = [replace(line, quantity=-line.quantity) for line in bill.lines if line.quantity < 0]
        inputs = [line for line in bill.lines if line.quantity >= 0]
        outputs = bill.by_products + negative
        could_be_teardown = len(inputs) == 1 and inputs[0].quantity > 0
        if not outputs:
            result.append(bill)
        elif choice == "ignore" or not (negative or could_be_teardown):
            dropped += outputs
            result.append(replace(bill, lines=inputs, by_products=[]))
        elif choice is None and (negative or not export.layout.by_products_mean_teardown):
            _ask(export, bill, inputs, outputs, bool(negative))
        elif not inputs:
            result.append(replace(bill, lines=outputs, by_products=[]))
        elif could_be_teardown:
            # With negative lines, the bill's product is often a mere name for the job.
            is_job = negative and bill.product not in components and bill.product not in export.items
            jobs += [bill.product] if is_job else []
            teardowns.append(_of_the_core(bill, inputs[0], outputs if is_job else [_product_of(bill), *outputs]))
            result.append(teardowns[-1])
        else:
            export.fault(
                [line.row for line in inputs],
                f"the teardown {quote(bill.product)} takes in several items; keep only the one that is taken apart, "
                f"or leave out the negative lines with {option('by_products', 'ignore')}",
            )
    if export.is_assembly and teardowns:
        rows = [line.row for bill in teardowns for line in bill.lines]
        export.note_left_out(rows, "bills that take one component apart, and so belong in the bom", warn=True)
        result, teardowns, jobs = [bill for bill in result if bill not in teardowns], [], []
    export.note_left_out([line.row for line in dropped], "by-products of assembly", warn=choice is None)
    export.cores += [bill.product for bill in teardowns]
    if teardowns:
        cores = listing(f"{quote(bill.product)} (row {bill.row})" for bill in teardowns)
        export.warn(
            f"a bill with one component and by-products is read as the teardown of that component: {cores}"
            + f"; if they are offcuts of making, use {option('by_products', 'ignore')}" * (choice is None)
        )
    if jobs:
        export.warn(f"taken for the name of a job, and not an item that comes out: {listing(map(quote, jobs))}")
    return result


def _product_of(bill: Bill) -> Line:
    return Line(bill.row, bill.product, bill.quantity, bill.unit, bill.stock_unit, bill.name)


def _of_the_core(bill: Bill, core: Line, outputs: list[Line]) -> Bill:
    head = Bill(bill.row, core.item, core.quantity, core.unit, core.stock_unit, core.name, lines=outputs)
    return replace(head, label=bill.label or bill.id, operation=bill.operation, precedence=bill.precedence)


def _ask(export: Export, bill: Bill, inputs: list[Line], outputs: list[Line], negative: bool) -> None:
    core = inputs[0].item if len(inputs) == 1 else bill.product
    evidence = (
        f"the quantity of {quote(outputs[-1].item)} is negative, "
        "and this looks like a teardown written with negative lines"
        if negative
        else f"one component and by-products ({quote(export.headers['by_product'])}) look like a teardown"
    )
    export.fault(
        [line.row for line in outputs],
        f"{evidence}. If {quote(core)} is taken apart and these come out, use {option('by_products', 'teardown')}; "
        f"if not, correct them or leave them out with {option('by_products', 'ignore')}",
    )
