"""Prints deploy/licences/CRATES: the notices of the crates that the executables are built from."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

PLATFORM = "x86_64-unknown-linux-gnu"
HEADING = """\
The executables contain code from other Rust crates. Most may be used under Apache-2.0 alone, whose
text is in LICENSE-APACHE. The notices of the rest follow. tools/crate_licences.py writes this file.
"""


def cargo(arguments: str) -> str:
    command = ["cargo", *arguments.split(), "--locked", "--quiet"]
    return subprocess.check_output(command, cwd=Path(__file__).parent, text=True)


def notices(folder: Path, licence: str) -> list[str]:
    """The crate's own licence files, but for those of Apache-2.0 and of other alternatives."""
    is_apache = re.fullmatch(r"[^()]*Apache-2\.0[^()]*", licence) and " AND " not in licence
    names = r"NOTICE.*" if is_apache else r"(?i)(LICEN[CS]E(?!.APACHE)|NOTICE|COPYRIGHT).*"
    files = sorted(file for file in folder.iterdir() if re.fullmatch(names, file.name))
    texts = [file.read_text(encoding="utf-8").strip() for file in files if file.is_file()]
    texts = [text for text in texts if not text.startswith("Apache License")]
    return texts or ([] if is_apache else ["The crate has no licence file of its own."])


def main() -> None:
    tree = cargo(f"tree -p blindfix -e normal,no-proc-macro --prefix none --target {PLATFORM}")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(cargo(f"metadata --format-version 1 --filter-platform {PLATFORM}"))
    crates_by_notice = defaultdict(set)
    for crate in metadata["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            for notice in notices(Path(crate["manifest_path"]).parent, crate["license"]):
                crates_by_notice[notice].add(f"{crate['name']} ({crate['license']})")
    print(HEADING)
    for crates, notice in sorted((sorted(own), text) for text, own in crates_by_notice.items()):
        print("=" * 100, *crates, "", notice, "", sep="\n")


if __name__ == "__main__":
    main()
