"""Messages that were written for the command line, in the window's words."""

import re
from pathlib import Path

_PHRASES = {
    "Choose another --out": "Choose another folder",
    "If it has other channels, try --channel": "If it has other channels, choose another",
    "the first is used. See --channel:": "the first is used. They are:",
    "See --channel": "Check that it is the ECG, or choose another channel",
    "Name it ecg_mv or rr_ms, or give --content ecg or intervals, and --channel with one of": (
        "Name it ecg_mv or rr_ms, or choose one of"
    ),
    "Give --channel one of": "Choose one of",
    "Or give --channel one of": "Or choose one of",
    "name it with --channel": "choose it",
    "name a column with --channel": "choose that column",
    "as in --channel 'sample 1'": "such as 'sample 1'",
    "or --channel 0 if this is it": "or choose its channel if this is it",
    "give --content intervals": "say so",
    "or give --content ecg or intervals.": "or say which it is.",
    "name the column ecg, or give --content ecg": "say so, or name the column ecg",
    "Give --unit ms, or the sample rate with --rate": "Give either the unit or the sample rate",
    "Give the right --unit, or --rate for an ECG": "Give the right unit, or the sample rate of an ECG",
    "give --unit s": "choose seconds as the unit",
    "its --unit": "its unit",
    " with --rate": "",
    " (--rate sets it)": "",
    "see --rate": "check both",
    "give --rate": "give the sample rate",
    "Give --decimal comma for one, or --decimal point for two": (
        "Choose the comma as the decimal mark for one, or the point for two"
    ),
    "Give --decimal point or comma": "Say whether the decimal mark is a point or a comma",
    "give --decimal comma": "choose the comma as the decimal mark",
    "Give another --encoding": "Choose another character set",
    "Give --events a CSV file": "Choose an events file",
    "Give them with --events": "Give them in an events file",
    "give --events": "choose an events file",
    "give --weights": "choose a weights file",
    " --protocols adds others.": "",
    " Leave out --speed.": "",
    "`ansmon scan --lsl` lists them": "Find LSL streams lists them",
    "its own --id": "its own name",
    "Give that CA's file with --mqtt-ca": "That CA's file can be given on the command line only",
    "Give --mqtt-user, and": "Put the user in its address, and",
    "Give --mqtt-user NAME": "Put the user in the broker's address",
    ", or use --mqtt-password-file": "",
    "needs --mqtt-cert": "needs a client certificate",
    "Give --mqtt-cert and --mqtt-key": "Give the certificate and its key",
    "give --mqtt URL": "give a broker's address",
}
_PATTERN = re.compile("|".join(map(re.escape, sorted(_PHRASES, key=len, reverse=True))))
_READING_OPTION = re.compile(r"(?<=[ (])--(channel|rate|unit|content|decimal|encoding)\b")
_SIMULATIONS = {"tilt": "Demo: tilt table", "rest": "Demo: at rest"}


def for_window(text: str) -> str:
    """Only whole phrases are replaced, so that the name of a file or a channel stays as it is."""
    return _PATTERN.sub(lambda found: _PHRASES[found[0]], text)


def about_file(text: str, path: Path) -> str:
    """The same, with the file's name in place of its path."""
    return for_window(text).replace(str(path), path.name)


def asked_for(message: str, path: Path) -> frozenset[str]:
    """The options for reading a file that a message names as its cure."""
    return frozenset(_READING_OPTION.findall(message.replace(str(path), "").replace(path.name, "")))


def plain_name(source: str) -> str:
    """A source without the command line's prefix and options. A file's name stays as it is."""
    match source.partition(":"):
        case "ble", ":", name:
            return name or "Strap"
        case "serial", ":", port:
            return f"Board on {port.partition('?')[0]}"
        case "lsl", ":", name:
            return f"LSL stream {name}"
        case "sim", ":", script:
            return _SIMULATIONS.get(script, source)
    return source
