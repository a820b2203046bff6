"""A worker process: it simplifies the formula, and shares one CPU among the searches of `table`."""
