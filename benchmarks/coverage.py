"""How often the 95 % intervals hold the truth on the proving ground. Exits with 1 if a limit is missed."""

import argparse
import sys

from coverage_rows import failures, parts, rows_of, table
from proving_ground import MissingDataError, matrix_modules


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts())} (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="few runs, judged with allowance for chance")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts()):
        parser.error(f"there is no part {', '.join(sorted(unknown))}; choose from {', '.join(parts())}")
    try:
        matrix_modules()
    except MissingDataError as error:
        print(f"{error} The measured kinds are left out.\n")
    missed = []
    for part in arguments.parts or parts():
        rows = rows_of(part, arguments.quick, arguments.seed)
        print(f"### {part.replace('_', ' ').capitalize()}\n\n{table(rows)}\n", flush=True)
        missed += failures(rows, arguments.quick)
    for line in missed:
        print(f"Missed: {line}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
