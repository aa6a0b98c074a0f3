"""The benchmark. It prints Markdown. Arguments name the sections to run."""

import sys
import warnings

import heyoka
from fields import galaxies, planets, splitting
from lavapipe import compiling, lavapipe
from limits import billion, peak
from measures import along, catalogue
from own import chains, defaults, python, scaling, spectral, startup, sums
from taylor import default, loose, outputs, tight
from timing import heading

RACES = (default, tight, loose, outputs, galaxies, planets, splitting)
OWN = (catalogue, defaults, along, scaling, startup, chains, lavapipe, compiling, sums, spectral, python)
MEASURES = (*OWN, peak, billion)
# These run only when they are named.
LONG = (billion,)

if __name__ == "__main__":
    sections = {section.__name__: section for section in RACES + MEASURES}
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"there is no section {', '.join(unknown)}; choose from {', '.join(sections)}")
    heyoka.set_nthreads(1)
    heyoka.llvm_state.set_diskcache_enabled(False)
    heyoka.llvm_state.set_memcache_limit(0)
    # The search tries tolerances that are too loose, and some orbits of the cloud hit the moon.
    warnings.simplefilter("ignore", RuntimeWarning)
    for name in sys.argv[1:] or [name for name, section in sections.items() if section not in LONG]:
        print(f"\n## {name}\n")
        if sections[name] in MEASURES:
            heading("measure", "value")
        sections[name]()
