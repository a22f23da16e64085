"""Simulated annealing on the lots. Its inner loop is compiled by Numba, and only worker processes import it.

From the outside in:

- The `schedule` decides which cycles to run. Many start from orders that `diving` finds in the relaxation.
- In a cycle of `cooling`, the `annealer` takes steps at falling temperatures. Between steps it adjusts the `penalty`
  on violated rules, and the `menu` from which moves are drawn.
- In a step, the `metropolis` loop tries `moves`. Each move is followed by `repair` and judged by `pricing`.
- Moves and repairs change `lots` in the `state`, whose arrays are described in `layout`.

A *step* tries many moves at one temperature, and a *move* is one random change to an operation's lots. An operation is
*eager* where running it may pay even though nobody needs its outputs, as when a core costs more to keep than its parts.

The search measures its effort as *work*, which counts the rows of the state that its moves touch. Outside the compiled
code, a temperature is given as a share of a typical setup cost.

A change to any of the parameters shows in benchmarks/solvers.py. Compiled code cannot read a dataclass, so its
parameters are named tuples, which are fixed when it is compiled.
"""
