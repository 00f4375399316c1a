"""Flags that are given more files than the parser would take."""

import logging

log = logging.getLogger(__name__)

_LOGS = ("--trips", "--history", "--snapshots", "--searches")
_ONE_FILE = (
    *("--stations", "--distances", "--requests", "--crew", "--fleet", "--od", "--progress"),
    *("--params", "--osm", "--zones", "--area"),
)
_WITH_ARGUMENT = ("init", "requests", "replay")
"""Commands that take a log, and a file with no flag too."""


def with_every_file(arguments: list[str]) -> list[str]:
    """Repeat a log's flag before each file that the shell made of a pattern. Warn where only the last file counts."""
    for flag in _ONE_FILE:
        if sum(word.partition("=")[0] == flag for word in arguments) > 1:
            log.warning("%s takes one file and is given more than once, so only the last is read.", flag)
    if len(arguments) < 2 or (arguments[0] in _WITH_ARGUMENT and arguments[1].startswith("-")):
        return arguments
    spread: list[str] = []
    for word in arguments:
        if len(spread) > 1 and spread[-2] in _LOGS and not word.startswith("-"):
            spread.append(spread[-2])
        spread.append(word)
    return spread
