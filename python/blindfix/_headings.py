"""Which columns hold names, values and accuracies, as far as Python must know.

The command has the last word on a heading; these lists follow its `table/columns.rs`. A column that
is not understood here is passed on as it is.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_ID = "(id|name|no|nr|number|code|label)"
_NOUN = "(agent|node|point|pt|station|stn|sta|site|mark|benchmark|bm|robot|sensor)"
_NAME = f"({_NOUN}{_ID}?|{_ID}{_NOUN})"
_FROM, _TO, _END = "(from|source|start)", "(to|target|end)", f"({_NAME}|{_ID})"
_COMPASS = "[enhu]|east(ing)?|north(ing)?|up|down|height|elev(ation)?|rl"
_ROLES = {
    "from": f"{_FROM}{_END}?|{_END}{_FROM}|src|origin|von",
    "to": f"{_TO}{_END}?|{_END}{_TO}|dst|dest|destination|nach",
    "agent": f"{_NAME}|name|id|pid|label|punkt",
    "epoch": "epoch|time|timestamp|stamp|datetime|t|date|step|frame|tick",
    "sigma": "1?sigma|σ|sig|sd|sdev|std|stdev|(std|standard)(dev|deviation|err|error)|sem?"
    "|(standard)?uncertainty|uncert|unc|error|err",
    "covariance": "cov|covariance",
    **{axis: f"(d|δ|delta)?{axis}" for axis in "xyz"},
    "compass": f"(d|δ|delta)?({_COMPASS})",
    "axis accuracy": f"(sigma|σ|sd|std|s|var)([xyz]|{_COMPASS})|(c|cov|corr)[xyzenu]{{2}}",
    "unit": "units?",
}
_READING = (
    "value|val|reading|measurement|difference|diff|delta|(clock|time)?offset"
    "|(measured|observed)(value)?|observation"
)
_KNOWN_VALUE = "value|val|(clock|time)?offset|knownvalue|position"
_UNIT_SUFFIX = r"[\W_]+(in[\W_]+)?([kcmμun]?m|ft|yd|[mμunpf]?s|sec|(metre|meter|second)s?|feet)"
_PARTS = re.compile(rf"(.*?)((?:{_UNIT_SUFFIX})?[\W_]*?([(\[].*)?)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Headings:
    """What headings mean in one kind of table."""

    is_anchors: bool
    mapping: str = ""
    """The option `columns`, as in `from=A,to=B`."""

    def role(self, heading: str) -> str | None:
        return self.mapped_role(heading) or self._usual_role(heading)

    def mapped_role(self, heading: str) -> str | None:
        """The role that the caller gave it, which may be "ignore" or one that is unknown here."""
        foreign = ("from", "to") if self.is_anchors else ("agent",)
        found = None
        # A heading may hold a comma.
        for pair in re.split(",(?=[^,]*=)", self.mapping):
            name, _, given = pair.partition("=")
            role = self._usual_role(name) or key(name)
            is_match = key(given) == key(heading) and unit(given) in ("", unit(heading))
            if given and is_match and role not in foreign:
                found = role
        return found

    def columns(self, role: str, headings: Sequence[str]) -> list[int]:
        """Those that are surest of a role: by the caller's word, its own heading, or another."""
        ranks = {
            at: (not self.mapped_role(heading), key(heading) != role)
            for at, heading in enumerate(headings)
            if self.role(heading) == role
        }
        return [at for at, rank in ranks.items() if rank == min(ranks.values())]

    def _usual_role(self, heading: str) -> str | None:
        word = key(heading)
        if self.is_anchors and word == "anchor":
            return "agent"
        roles = {**_ROLES, "value": _KNOWN_VALUE if self.is_anchors else _READING}
        return next((role for role, known in roles.items() if re.fullmatch(known, word)), None)


def key(heading: str) -> str:
    """Without its unit, case, spaces and punctuation."""
    stem = heading.removesuffix(unit(heading))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", stem).lower()))


def unit(heading: str) -> str:
    """The end of a heading that gives its unit, such as ` (mm)` or `_ns`."""
    parts = _PARTS.fullmatch(heading)
    return parts[2] if parts and any(map(str.isalnum, parts[2])) else ""
