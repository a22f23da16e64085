"""Problems, plans and results, their checks and the evaluator: no files and no solver."""
