"""The notices that the wheel and the image carry keep up with Cargo.lock."""

import re
import subprocess
import sys

from support import REPOSITORY

LICENCES = REPOSITORY / "deploy/licences"


def test_the_crates_notices_are_those_of_the_lock_file() -> None:
    tool = REPOSITORY / "tools/crate_licences.py"
    is_current = (
        subprocess.check_output([sys.executable, tool]) == (LICENCES / "CRATES").read_bytes()
    )
    assert is_current, "run `python3 tools/crate_licences.py > deploy/licences/CRATES`"


def test_the_notice_names_every_licence_that_applies() -> None:
    notice = (LICENCES / "NOTICE").read_text()
    expressions = re.findall(r"(?m)^[a-z0-9_-]+ \((.*)\)$", (LICENCES / "CRATES").read_text())
    assert "BSD-3-Clause" in expressions
    for required in " AND ".join(expressions).split(" AND "):
        assert any(choice in notice for choice in re.split(" OR |/", required.strip("()"))), (
            required
        )
