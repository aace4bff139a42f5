"""How the benchmarks print what they measured."""

from statistics import median


def percentile(values, share):
    return sorted(values)[min(int(len(values) * share), len(values) - 1)]


def spread(values, decimals=0):
    """The median, with the range in brackets."""
    return f"{median(values):,.{decimals}f} ({min(values):,.{decimals}f} to {max(values):,.{decimals}f})"


def row(label, text):
    print(f"  {label:<44}{text}", flush=True)
