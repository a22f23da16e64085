"""The use of an earlier plan in a new problem, such as last week's plan in this week's figures.

- `matching` finds the plan's periods, items and offers in the new problem.
- `under_way` works out what the orders of past periods have yet to deliver.
- `trimming` lowers the plan's orders to what can still run.
- `start` holds the plan with its frozen periods, for the solver to start from.
- `first_plans` makes first plans that stay close to it.
- `steadiness` puts orders back where moving them saves nothing, and lists those that did move.
"""
