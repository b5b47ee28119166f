"""Pithaul beside its peers. `rows.py` lists what is measured; docs/benchmarks.md gives the method."""
