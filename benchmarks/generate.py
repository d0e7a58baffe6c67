"""Prints a benchmark program: python3 benchmarks/generate.py crowds 100 60"""

import argparse

from families import FAMILIES, SizeError, instance


def main() -> None:
    listing = [
        f"  {name:16}" + " ".join(f"{size}={default}" for size, default in family.sizes.items())
        for name, family in FAMILIES.items()
    ]
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(["families, with their sizes and defaults:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("family", choices=FAMILIES, metavar="FAMILY")
    parser.add_argument("sizes", nargs="*", type=int, default=[], metavar="SIZE")
    arguments = parser.parse_args()
    try:
        print(instance(arguments.family, *arguments.sizes).text(), end="")
    except SizeError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
