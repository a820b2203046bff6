"""Searches for models of a program, which see its integers as integers and its rows as rows."""
