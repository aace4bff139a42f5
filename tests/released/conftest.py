collect_ignore = ["records"]  # the releases' own example tests, which test_programs.py runs
