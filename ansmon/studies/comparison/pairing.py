"""Which rows are one person's. Nothing is paired by accident."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

from ansmon.errors import InputError
from ansmon.studies.comparison.cohort import CohortRow

LEAST_OVERLAP = 0.5
"""Paired tests use only those who are in several levels: at least this share of the smallest."""
_OCCASION_COLUMN = re.compile(
    r"(^|[\W_])(segment|time|timepoint|visit|session|occasion|day|week|month|phase|posture|position|when)"
    r"([\W_\d]|$)"
)
_OCCASION = re.compile(
    r"pre|post|before|during|after|baseline|follow.?up|rest|recovery|supine|lying|sitting|stand(ing)?|tilt"
    r"|am|pm|morning|evening|day|night|(day|week|month|visit|session|t).?\d+|\d{4}-\d\d-\d\d",
    re.IGNORECASE,
)
_KIND_OF_PEOPLE = re.compile(
    r"patient|healthy|controls|athlete|(?<![a-z])(pat|hc|cases?|ill|young|elderly|(fe)?males?|(wo)?men)(?![a-z])",
    re.IGNORECASE,
)
"""A control may be an occasion, but controls are people."""


@dataclass(frozen=True)
class Subjects:
    """Tells the subjects of some rows apart."""

    by: str
    column: str | None
    """None for a subject to each file."""
    why_unpaired: str = ""
    """If there is a reason, the same name in two levels is taken for two people."""
    group_of: Callable[[CohortRow], str] | None = None
    """If the same name in two groups is taken for two people."""

    def __call__(self, row: CohortRow) -> str:
        name = row[self.column] if self.column else row.recording
        name = f"{self.group_of(row)}/{name}" if self.group_of else name
        return f"{row[self.by]}/{name}" if self.why_unpaired else name


def identify(rows: Sequence[CohortRow], by: str, column: str | None, asked: bool) -> Subjects:
    """`asked` is whether the user named the column."""
    # Counting one person twice is the worse fault, so the folders must say that they hold different people.
    subjects, name = Subjects(by, column), column or "file"
    alike = _numbered_alike(rows, subjects)
    if asked and len(set(map(_kinds_of, alike))) > 1:  # its pairs may span patients_drug and patients_placebo
        subjects = replace(subjects, group_of=_kinds_of)
    elif not asked and _are_kinds_of_people(set(map(_people_of, alike))):
        subjects = replace(subjects, group_of=_people_of)
    levels = _levels(rows, by, subjects)
    shared = [subject for subject, found in levels.items() if len(found) > 1]
    if not shared:
        return subjects
    sizes = Counter(level for found in levels.values() for level in found)
    if len(shared) < LEAST_OVERLAP * min(sizes.values()):
        named = ", ".join(shared[:5])
        few = f"Only {len(shared)} of the {len(levels)} values of {name} ({named}) are in more than one {by}"
        if asked:
            raise InputError(
                f"{few}, and a paired test would leave out all the others. If they are different people, rename them "
                "or leave out --pair. To test these alone, select them with --where."
            )
        return replace(
            subjects, why_unpaired=f"{few}, so the tests are not paired, and these count once in each."
        )
    within_files = any(len(found) > 1 for found in _levels(rows, by, Subjects(by, None)).values())
    if asked or within_files or _are_occasions(rows, subjects, list(sizes)):
        return subjects
    return replace(
        subjects,
        why_unpaired=f"{len(shared)} values of {name} are in more than one {by}. They are taken for different people, "
        f"so the tests are not paired. If they are the same people, give --pair {name}.",
    )


def _are_occasions(rows: Sequence[CohortRow], subjects: Subjects, levels: Sequence[str]) -> bool:
    if all(map(_OCCASION.fullmatch, levels)):
        return True
    if any(map(_KIND_OF_PEOPLE.search, levels)):
        return False
    # A condition is a task or an illness, and the ill are usually kept in a folder of their own.
    if "condition" in subjects.by:
        return len({(subjects(row), _people_of(row)) for row in rows}) == len(set(map(subjects, rows)))
    return bool(_OCCASION_COLUMN.search(subjects.by))


def _numbered_alike(rows: Sequence[CohortRow], subjects: Subjects) -> list[CohortRow]:
    """The rows of different folders that share a subject's number at one level, as patient 1 and control 1 at rest."""
    found = defaultdict(list)
    for row in rows:
        if subjects.column and re.search(r"\d", row[subjects.column]):
            found[row[subjects.by], subjects(row)].append(row)
    return [row for same in found.values() if len(set(map(_people_of, same))) > 1 for row in same]


def _kinds_of(row: CohortRow) -> str:
    return " ".join(word[0] for word in _KIND_OF_PEOPLE.finditer(_people_of(row)))


def _are_kinds_of_people(folders: set[str]) -> bool:
    """By the parts of their paths that differ."""
    parts = [set(re.split(r"[/\\]", folder)) for folder in folders]
    return bool(parts) and any(map(_KIND_OF_PEOPLE.search, set.union(*parts) - set.intersection(*parts)))


def _people_of(row: CohortRow) -> str:
    """Its folder without the words for occasions: the same for patients/before and patients/after."""
    folder = row["folder"] if row.origin.get("folder") else PureWindowsPath(row["file"]).parent
    return re.sub(rf"(?<![a-z])({_OCCASION.pattern})(?![a-z])", "", f"{folder}/{row['group']}".casefold())


def pairing_notes(rows: Sequence[CohortRow], subjects: Subjects, paired: bool) -> Iterator[str]:
    by, name = subjects.by, subjects.column or "file"
    levels = _levels(rows, by, subjects)
    if subjects.group_of:
        cure = f" If it is the same, give --pair {name}." * (subjects.group_of is _people_of)
        yield f"The same {name} in another group's folder is taken for another person.{cure}"
    if groups := list(dict.fromkeys(row["group"] for row in _numbered_alike(rows, subjects))):
        yield (
            f"The same {name} in different folders ({', '.join(groups[:5])}) is taken for one person. If each group "
            "is numbered from 1, the result is wrong: give each person a name of their own."
        )
    if (pooled := sum(map(len, levels.values()))) < len(rows):
        yield (
            f"{len(rows)} rows count as {pooled} values: "
            f"the repeats of one {name} in one {by} are pooled by their median."
        )
    if (count := len(set.union(*levels.values()))) < 2:
        yield f"There is one {by} only, and so no test."
    elif subjects.why_unpaired:
        yield subjects.why_unpaired
    elif paired:
        if subjects.column:
            yield f"The tests are paired: the same {name} in another {by} is taken for the same person."
        if partial := sum(len(found) < count for found in levels.values()):
            yield (
                f"Values of {name} that lack some {by}, and so are left out of the paired tests that need it: "
                f"{partial} of {len(levels)}."
            )
    elif subjects.column:
        yield f"No {name} is in more than one {by}, so the tests are not paired."
    elif len({row["stem"] for row in rows}) < len(levels):
        yield "Files of one stem count as different subjects. If they are one, give --pair stem."


def _levels(rows: Sequence[CohortRow], by: str, subject: Callable[[CohortRow], str]) -> dict[str, set[str]]:
    levels = defaultdict(set)
    for row in rows:
        levels[subject(row)].add(row[by])
    return levels
