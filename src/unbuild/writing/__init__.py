"""Problems and results out: JSON, CSV files, workbooks, models and the report."""
