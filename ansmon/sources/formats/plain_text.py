"""Text files: CSV as anyone writes it, and the exports of apps."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ansmon.core.input import Input
from ansmon.errors import InputError
from ansmon.sources.formats.apple_watch import is_apple_watch, open_apple_watch
from ansmon.sources.formats.biopac_text import is_biopac_text, open_biopac_text
from ansmon.sources.formats.empatica import empatica_companions, is_empatica, open_empatica
from ansmon.sources.formats.firstbeat import is_firstbeat, open_firstbeat
from ansmon.sources.formats.hexoskin import is_hexoskin, open_hexoskin
from ansmon.sources.formats.kubios import is_kubios, open_kubios
from ansmon.sources.formats.labchart_text import is_labchart_text, open_labchart_text
from ansmon.sources.formats.movesense import is_movesense, open_movesense
from ansmon.sources.formats.openhrv import is_openhrv, open_openhrv
from ansmon.sources.formats.opensignals import SIGNATURE, open_opensignals
from ansmon.sources.formats.physiozoo import is_physiozoo, physiozoo_sheet
from ansmon.sources.formats.polar_flow import is_polar_flow, open_polar_flow
from ansmon.sources.formats.polar_hrm import open_hrm
from ansmon.sources.formats.sdf import is_sdf, open_sdf
from ansmon.sources.formats.short_text import head_of
from ansmon.sources.formats.vns_analyse import is_vns_analyse, open_vns_analyse
from ansmon.sources.formats.wfdb.listing import is_listing, open_listing
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.channels import named_offers
from ansmon.sources.signals.offers import ASK, SHOWN_ROWS, Offer, Offered
from ansmon.sources.text.beats import open_beat_times, open_intervals
from ansmon.sources.text.columns import Sheet
from ansmon.sources.text.decoding import find_encoding
from ansmon.sources.text.ecg import open_ecg
from ansmon.sources.text.logged_events import event_files
from ansmon.sources.text.named import without_false_names
from ansmon.sources.text.names import is_known
from ansmon.sources.text.qualifiers import of_one_person
from ansmon.sources.text.roles import find_roles
from ansmon.sources.text.sheet_layout import first_lines, open_sheet
from ansmon.sources.text.times import is_time

_KNOWN = (
    (is_labchart_text, open_labchart_text),
    (is_biopac_text, open_biopac_text),
    (is_apple_watch, open_apple_watch),
    (is_kubios, open_kubios),
    (is_openhrv, open_openhrv),
    (is_polar_flow, open_polar_flow),
    (is_empatica, open_empatica),
    (is_firstbeat, open_firstbeat),
    (is_sdf, open_sdf),
    (is_vns_analyse, open_vns_analyse),
    (is_movesense, open_movesense),
    (is_hexoskin, open_hexoskin),
    (is_listing, open_listing),
)
"""How to tell each format by the start of its text, and how to read it. The rest is guessed."""
_READERS = {"ecg": open_ecg, "intervals": open_intervals, "beats": open_beat_times}


def open_text(path: Path, options: ReadOptions) -> Input:
    encoding = find_encoding(path, options.encoding)
    head = head_of(path, encoding)
    for is_format, open_format in _KNOWN:
        if is_format(head):
            return open_format(path, encoding, options)
    lines = first_lines(path, encoding)
    if lines[0].startswith(SIGNATURE):
        return open_opensignals(path, encoding, lines, options)
    if any(line.strip().lower() == "[params]" for line in lines[:5]):
        return open_hrm(path, encoding, options)
    if is_physiozoo(head):
        sheet, format_name = physiozoo_sheet(path, encoding, lines, options), "PhysioZoo"
    else:
        sheet = open_sheet(path, encoding, lines, options, is_known)
        format_name = _format(sheet)
    if options.channel == ASK:
        raise Offered(list(_offers(sheet)))
    sheet = without_false_names(of_one_person(sheet), options)
    roles = find_roles(sheet, options)
    return _READERS[roles.content](sheet, roles, options, format_name)


def text_companions(path: Path) -> list[Path]:
    """The files that belong to a recording: HRV Logger's events, Empatica's others. By names alone."""
    return event_files(path) + empatica_companions(path)


def _offers(sheet: Sheet) -> Iterator[Offer]:
    """The columns of numbers, without those of times unless there are no others."""
    numeric = [column for column in sheet.columns if column.has_values]
    signals = [column for column in numeric if not (column.has_clock or is_time(column))]
    named = named_offers([column.name for column in sheet.columns])
    for column in signals or numeric:
        offer = named[sheet.columns.index(column)]
        try:
            values = sheet.head(column)[0, :SHOWN_ROWS]
        except InputError:
            yield offer
        else:
            yield replace(offer, values=values, extent=f"{len(values)} rows")


def _format(sheet: Sheet) -> str:
    keys = {column.key for column in sheet.columns}
    if "phonetimestamp" in keys:
        return "Polar Sensor Logger"
    if {"rr", "sincestart"} <= keys:
        return "HRV Logger"
    return "CSV" if any(keys) else "text"
