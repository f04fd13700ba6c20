"""Reading a case takes time in proportion to its size, up to the largest PGLib grid."""

import time

from harness.support.provenance import peak_memory_mb
from solver.networks.formats.load import load_instance

CASES = ("case118_ieee", "case1354_pegase", "case4020_goc", "case10000_goc", "case78484_epigrids")


def main() -> None:
    load_instance("pglib:case5_pjm").network()
    print(f"{'case':20}{'MB':>8}{'seconds':>10}{'s per MB':>10}")
    for name in CASES:
        start = time.process_time()
        instance = load_instance(f"pglib:{name}")
        instance.network()
        seconds, megabytes = time.process_time() - start, instance.path.stat().st_size / 1e6
        print(f"{name:20}{megabytes:8.2f}{seconds:10.3f}{seconds / megabytes:10.2f}")
    print(f"Peak memory: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
