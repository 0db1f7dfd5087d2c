"""Time vemstokes against its peers, and print Markdown tables. A ratio is our time over theirs.

python benchmarks/speed.py                  # the usual jobs, on a quiet machine
python benchmarks/speed.py stokes cavity
python benchmarks/speed.py --small dfg      # only a check that the job runs
"""

import argparse

from harness import print_machine, print_table
from race import HEADER, function_named

# These jobs yield rows of one table. A job is imported only if it runs.
RATIOS = {
    "stokes": "stokes.run",
    "accuracy": "accuracy.run",
    "cavity": "cavity.run",
    "dfg": "dfg.run",
    "start": "starting.run",
    "voronoi": "voronoi.run",
    "scikit-fem": "scikit_fem.run",
}
# These print tables of their own.
TABLES = {
    "compile": "starting.first_compile",
    "picture": "picture.run",
    "million": "sizes.million",
    "large": "sizes.large",
    "phases": "sizes.phases",
    "cg": "solvers.cg",
    "pardiso": "solvers.pardiso",
}
USUAL = ("stokes", "accuracy", "cavity", "dfg", "start", "voronoi", "compile", "picture")


def main() -> None:
    known = RATIOS | TABLES
    others = ", ".join(name for name in known if name not in USUAL)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", help=f"by default {', '.join(USUAL)}; also {others}")
    parser.add_argument("--small", action="store_true", help="use sizes too small to compare")
    options = parser.parse_args()
    if unknown := [name for name in options.jobs if name not in known]:
        parser.error(f"There is no job {unknown[0]!r}; choose from {', '.join(known)}.")
    jobs = {name: function_named(f"jobs.{known[name]}") for name in options.jobs or USUAL}
    print_machine()
    if compared := [job for name, job in jobs.items() if name in RATIOS]:
        rows = (row for job in compared for row in job(options.small))
        print_table("Against the peers", HEADER, rows)
    for name, job in jobs.items():
        if name in TABLES:
            job(options.small)


if __name__ == "__main__":
    main()
