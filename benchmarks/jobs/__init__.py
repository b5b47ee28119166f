"""Programs that the benchmarks run, each in a process of its own. Each prints its findings as a line of JSON."""
