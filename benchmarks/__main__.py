"""``python -m benchmarks speed|calibrate`` measures everything of one kind; ``pages`` only rewrites the manual."""

import subprocess
import sys

from benchmarks import pages
from benchmarks.harness import ROOT


def main(kind: str) -> int:
    if kind not in (*pages.PAGES, "pages"):
        sys.exit(__doc__)
    # Each in a process of its own, so that one's memory and caches do not reach the next.
    missed = [
        name
        for name in [*(module.stem for module in pages.modules(kind)), *(["sweep"] if kind == "calibrate" else [])]
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT, check=False).returncode
    ]
    for name, (path, _) in pages.PAGES.items():
        path.write_text(pages.render(name), encoding="utf-8")
    if missed:
        print("Failed, or missed a target:", *missed, file=sys.stderr)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(" ".join(sys.argv[1:])))
