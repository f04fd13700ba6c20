"""Reads tables of results, in any supported format and layout, into typed and valid runs.

`files` reads the cells, `headings` finds our columns among them, `layout` arranges one row per
run, and `runs` converts and validates the values.
"""
