"""Formulas and programs as text, in the plainest dialect of each format, so that any other tool reads them."""
