"""The solver around HiGHS: a bound, a first valid plan, then better ones."""
