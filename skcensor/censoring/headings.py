"""Which column of a table plays which role, from its heading or from the user's word."""

import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from skcensor.censoring.cells import FAILED, NO, SURVIVED, YES, Column, listed, plain, word_set
from skcensor.exceptions import InputWarning

ROLES = ("time", "event", "censored", "removals", "lower", "upper", "counts", "entry")
"""The roles that a user can name. A heading may also give "status": its 1 could mean either."""
STATUS_ROLES = ("event", "censored", "status")
CENSORING_ROLES = ("upper", "removals", *STATUS_ROLES)
"""Each of these says on its own which units failed."""

UNITS = word_set(
    "s sec secs second seconds min mins minute minutes h hr hrs hour hours day days week weeks "
    "month months yr yrs year years cycle cycles km mi miles revolutions"
)
_TIME_WORDS = (UNITS - {"s", "min", "second", "mi", "year"}) | word_set(
    "time times life lives lifetime lifetimes age duration ttf tte futime runtime mileage exit"
)
_FILLERS = UNITS | word_set("time times age in is has at of bound limit flag indicator code")
_HEADINGS = {
    "event": "event events failed failure failures fail status observed event_observed dead death "
    "died delta e failure_status event_status uncensored",
    "censored": "censored right_censored suspended suspension suspensions survived alive",
    "status": "censor cens censoring censor_status censoring_status state outcome result f_or "
    "state_f_or",
    "removals": "removals removal removed withdrawn withdrawals r ri r_i n_removed "
    "number_removed units_removed number_withdrawn units_withdrawn",
    "lower": "lower left low l lo start from interval_start last_inspection last_inspected",
    "upper": "upper right high u hi end stop to interval_end",
    "counts": "count counts n qty quantity freq frequency units n_units number_units no_units "
    "number_state",
    "entry": "entry entered truncation left_truncation",
}
_ROLE_OF = {name: role for role, names in _HEADINGS.items() for name in word_set(names)}
_HINTS = {
    "event": re.compile(r"cens|suspen|surviv|remov|withdr|status|\bfailed|\bevent"),
    "counts": re.compile(
        r"\b(counts?|qty|quantity|freq|weights?|anzahl|nombre|cantidad|تعداد|(number|no|n) \w+)\b"
        "|^num"
    ),
    "entry": re.compile(r"\b(entry|start|trunc)"),
}
_LABEL = re.compile(r"\b(id|serial|sn|unit|item|specimen|sample|index|row|no|unnamed)\b")


@lru_cache(maxsize=1024)
def _words(heading: str) -> tuple[str, ...]:
    """A heading's words, without accents and without what it says in brackets."""
    text = plain(re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading[:200]))
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*?[)\]]", " ", text)))


def role_of(heading: Any) -> str | None:
    """The role that a heading names, if any."""
    words = _words(str(heading))
    role = _ROLE_OF.get(" ".join(word for word in words if word not in _FILLERS))
    timed = words == ("t",) or not _TIME_WORDS.isdisjoint(words)
    if timed and role not in ("lower", "upper", "entry"):
        return "time"
    if words == ("f", "s") or (role in STATUS_ROLES and not _legend_agrees(str(heading), role)):
        return "status"
    return role


def _legend_agrees(heading: str, role: str | None) -> bool:
    """Whether any key in a heading, as in "status (0 = failed)", says what its name says."""
    one, zero = (FAILED, SURVIVED) if role == "event" else (SURVIVED, FAILED)
    legend = re.findall(r"(\d)\W*([a-z]*)", re.sub("[01]/[01]", "", plain(heading)))
    return all(word in {"1": one | YES, "0": zero | NO}.get(code, ()) for code, word in legend)


def same_heading(heading: Any, name: Any) -> bool:
    """Whether a user's name for a column is this heading, but for case and spaces."""
    first, second = (unicodedata.normalize("NFKC", plain(str(text))) for text in (heading, name))
    return first.split() == second.split()


def _find(columns: Sequence[Column], name: Any, option: str) -> Column:
    found = [c for c in columns if c.name == name] or [
        c for c in columns if same_heading(c.name, name)
    ]
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are called {name!r}. Rename all but one.")
    if not found:
        raise ValueError(f"There is no column {name!r}. Set {option}= to one of {_names(columns)}.")
    return found[0]


def _names(columns: Sequence[Column]) -> str:
    return listed([column.name for column in columns], 20)


def assign(
    columns: Sequence[Column], named: Mapping[str, Any], ignore: Sequence[Any]
) -> tuple[dict[str, Column], list[Column]]:
    """The column for each role of one layout, and the columns that are left."""
    roles = {role: _find(columns, name, role) for role, name in named.items()}
    taken = [*roles.values(), *(_find(columns, name, "ignore") for name in ignore)]
    if twice := [column for column in roles.values() if taken.count(column) > 1]:
        raise ValueError(f"Column {twice[0].name!r} was named for two purposes. Choose one.")
    free = [column for column in columns if column not in taken]

    def headed(*wanted: str) -> list[Column]:
        return [c for c in free if role_of(c.name) in wanted]

    def take(role: str, found: list[Column]) -> None:
        if role in roles or not found:
            return
        if len(found) > 1:
            raise ValueError(
                f"The columns {_names(found)} could each be the {role} column. Choose one, as in "
                f"{role.replace('status', 'event')}={found[0].name!r}."
            )
        roles[role] = free.pop(free.index(found[0]))

    if "time" not in roles:
        lower = _numeric(headed("lower"))
        upper = headed("upper") or [c for c in free if _words(str(c.name)) == ("r",)]
        if (lower or "lower" in roles) and (upper or "upper" in roles):
            take("lower", lower)
            take("upper", upper)
    if not named.keys() & {"lower", "upper"}:
        ends = [c for c in headed("upper") if _TIME_WORDS.intersection(_words(str(c.name)))]
        timed = headed("time") + ends
        possible = [c for c in timed if not c.is_dates_or_words]
        take("time", possible or ([] if "lower" in roles else timed))
    if not roles.keys() & {"event", "censored"}:
        spoken = (c for c in free if c.words & FAILED and c.words & SURVIVED)
        found = headed("event", "censored") or headed("status")
        found = found or [c for c in spoken if c.words <= FAILED | SURVIVED]
        heading = role_of(found[0].name) if len(found) == 1 else None
        take(heading if heading in STATUS_ROLES else "status", found)
    take("removals", headed("removals"))
    take("counts", [c for c in headed("counts") if not (c.words and c.words <= UNITS)])
    take("entry", _numeric(headed("entry")))
    # In a fatigue test N is the life, and the column beside it a stress.
    fatigue = "counts" in roles.keys() - named.keys() and roles["counts"].name == "N"
    if not (fatigue or roles.keys() & {"time", "lower", "upper"}):
        unlabelled = [c for c in free if not _LABEL.search(" ".join(_words(str(c.name))))]
        if len(found := _numeric(unlabelled) or unlabelled) == 1 and not role_of(found[0].name):
            take("time", found)
    _require_one_layout(roles, columns)
    _require_plain_meaning({role: c for role, c in roles.items() if role not in named})
    return roles, free


def _numeric(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.has_numbers]


def _require_one_layout(roles: Mapping[str, Column], columns: Sequence[Column]) -> None:
    if "time" not in roles and not roles.keys() >= {"lower", "upper"}:
        raise ValueError(
            f"Found no column of times among {_names(columns)}. Name it with time=, or name both "
            "ends of intervals with lower= and upper=."
        )
    rivals = [roles[role] for role in CENSORING_ROLES if role in roles]
    if "time" in roles and (ends := [roles[end] for end in ("lower", "upper") if end in roles]):
        raise ValueError(
            f"The times could be in {roles['time'].name!r} or in {_names(ends)}. Choose with "
            "time=, or with lower= and upper=."
        )
    if len(rivals) > 1:
        late = " For units that came under watch late, name entry= and time=." * ("upper" in roles)
        raise ValueError(
            f"The columns {_names(rivals)} each say which units failed. Leave one out, as in "
            f"ignore={rivals[-1].name!r}, or if it gives numbers of units name it with counts=."
            + late
        )


def _require_plain_meaning(guessed: Mapping[str, Column]) -> None:
    """Refuse a column whose cells suggest that its heading has another of its meanings."""
    for role in ("counts", "entry"):
        column = guessed.get(role)
        if column and column.numbers_the_rows and "count" not in plain(str(column.name)):
            raise ValueError(
                f"Column {column.name!r} runs 1, 2, 3, so it may only number the rows. Pass "
                f"ignore={column.name!r} if so, and {role}={column.name!r} if not."
            )
    column = guessed.get("removals")
    if column and column.words == {"0", "1"} and re.search("ed|wn", plain(str(column.name))):
        raise ValueError(
            f"Column {column.name!r} holds only 0 and 1. Pass removals={column.name!r} if it "
            f"counts the units withdrawn at each failure, or censored={column.name!r} if it marks "
            "the rows that did not fail."
        )


def check_unused(unused: Sequence[Column], roles: Mapping[str, Column], designed: bool) -> None:
    """Refuse to pass over a column that looks as if it would change the sample."""
    all_failed = not (designed or roles.keys() & CENSORING_ROLES)
    doubtful = []
    for column in unused:
        heading, words = " ".join(_words(str(column.name))), column.words
        if not words or column.numbers_the_rows:
            continue
        fix = f"ignore={column.name!r}"
        if len({word[0] for word in words & UNITS}) > 1 and words <= UNITS:
            raise ValueError(
                f"Column {column.name!r} gives several units of time. Convert the times to one "
                f"unit, or pass {fix}."
            )
        kinds = words & {"left censored", "left-censored", "interval"} or words >= {"left", "exact"}
        if kinds or "left cens" in heading or ("last inspect" in heading and column.has_numbers):
            raise ValueError(
                f"Column {column.name!r} speaks of left or interval censoring, which needs the "
                f"columns lower and upper. Rewrite the table so, or pass {fix}."
            )
        coded = words <= YES | NO | {"2", "-1"} or words <= FAILED | SURVIVED
        coded |= len(words) == 2 < len(column.cells) and not column.has_numbers
        suspected = {
            "event": all_failed and (coded or _HINTS["event"].search(heading)),
            "counts": _HINTS["counts"].search(heading) and all(map(str.isdigit, words)),
            "entry": "time" in roles and _HINTS["entry"].search(heading) and column.has_numbers,
        }
        for role in (role for role in suspected if suspected[role] and role not in roles):
            others = " (or censored= or removals=)" * (role == "event")
            raise ValueError(
                f"Column {column.name!r}, with {listed(sorted(words), 4)}, may be the {role} "
                f"column. Pass {role}={column.name!r}{others} if it is, and {fix} if not."
            )
        if all_failed and len(words) < len(column.cells):
            doubtful.append(column)
    if doubtful:
        warnings.warn(
            f"Every row was read as a failure, and no use was made of {_names(doubtful)}. Name a "
            "status or counts with event= or counts=, or leave columns out with ignore=.",
            InputWarning,
            stacklevel=4,
        )
