"""Certificates: proofs of an optimum or of a refutation, in the format of the checker VeriPB (version 3).

A pass of its own writes one. It starts from the best model, runs the provers again, and logs what they do.
Literals here are those of DIMACS.
"""
