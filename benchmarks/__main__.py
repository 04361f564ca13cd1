"""`python -m benchmarks [SECTION ...]` prints the figures of docs/benchmarks.md."""

import argparse
import importlib

SECTIONS = (
    *("basis", "decision", "cyclic_decision", "bounds", "third_order", "loading", "networks"),
    *("solving", "peers", "dense_cycles", "uneven_peers", "certificates", "growth", "largest"),
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    sections = parser.parse_args().sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    for section in sections:
        print(f"\n== {section} ==", flush=True)
        importlib.import_module(f"benchmarks.{section}").main()
