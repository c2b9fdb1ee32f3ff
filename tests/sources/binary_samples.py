"""Small files in the binary formats and containers, most of them with COUNTS as their ECG."""

import io
import struct
import zipfile
import zlib

import numpy as np

from tests.sources.samples import COUNTS

RR_MS = np.round(850 + 40 * np.sin(np.arange(120) / 0.7) + 30 * np.sin(np.arange(120) / 5))


def mat(how=None, **variables):
    from scipy.io import savemat

    savemat(file := io.BytesIO(), variables, **(how or {}))
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def wav(values=COUNTS, rate_hz=256):
    from scipy.io import wavfile

    wavfile.write(file := io.BytesIO(), rate_hz, values)
    return file.getvalue()


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(*sheets):
    """Each sheet is a list of rows, or its rows as XML. A tuple holds a fraction of a day, shown as a time."""

    def cell(place, value):
        if isinstance(value, tuple):
            return f'<c r="{place}" s="1"><v>{value[0]}</v></c>'
        if isinstance(value, str):
            error = f'<c r="{place}" t="e"><v>{value}</v></c>'
            return error if value[0] == "#" else f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def rows(sheet):
        for n, row in enumerate(sheet, 1):
            yield f'<row r="{n}">{"".join(cell(f"{chr(65 + c)}{n}", v) for c, v in enumerate(row))}</row>'

    numbers, kind = range(len(sheets)), "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="Jane Roe {n}" sheetId="{n + 1}" r:id="r{n}"/>' for n in numbers)
    links = "".join(
        f'<Relationship Id="r{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>' for n in numbers
    )
    main = f'<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    parts = {
        "_rels/.rels": f"<Relationships>{main}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="21"/></cellXfs></styleSheet>',
    }
    for n, sheet in enumerate(sheets):
        content = sheet if isinstance(sheet, str) else "".join(rows(sheet))
        parts[f"xl/worksheets/{n}.xml"] = f"<worksheet><sheetData>{content}</sheetData></worksheet>"
    return zipped(parts)


def acq(compressed=False, points=1000):
    """AcqKnowledge 3.8 at 250 Hz: a pressure at half the rate, the ECG in µV steps, and a second segment."""
    from bioread import headers

    def header(kind, length_field=None, **fields):
        content = kind.for_revision(41, "<")._struct_class(**fields)
        if length_field:
            setattr(content, length_field, len(bytes(content)))
        return bytes(content)

    def channel(name, unit, count, divider, scale):
        fields = {"szCommentText": name, "szUnitsText": unit, "lBufLength": count, "dAmplScale": scale}
        return header(headers.ChannelHeader, "lChanHeaderLen", nVarSampleDivider=divider, **fields)

    fields = {"lVersion": 41, "nChannels": 2, "dSampleTime": 4, "bCompressed": compressed}
    content = header(headers.GraphHeader, "lExtItemHeaderLen", **fields)
    content += channel(b"Pressure", b"mmHg", 500, 2, 0.5) + channel(b"ECG100C", b"mV", points, 1, 0.001)
    content += header(headers.ForeignHeader, "nLength") + struct.pack("<4h", 2, 2, 2, 2)
    pressure = np.full(500, 180, "<i2")
    if not compressed:
        content += np.column_stack([pressure, COUNTS[::2], COUNTS[1::2]]).tobytes()
    content += header(headers.MarkerHeader, lMarkers=3)
    for sample, text in (0, b"Segment 1"), (500, b"Segment 2"), (750, b"Stand"):
        content += header(headers.MarkerItemHeader, lSample=sample, nTextLength=len(text)) + text + b"\0"
    content += header(headers.JournalHeader, tag=(0x44, 0x33, 0x22, 0x11), lJournalLen=8) + b"Jane Roe"
    if not compressed:
        return content + bytes(100)
    content += header(headers.MainCompressionHeader)
    for packed in zlib.compress(pressure.tobytes()), zlib.compress(COUNTS.tobytes()):
        content += header(headers.ChannelCompressionHeader, lCompressedLen=len(packed)) + packed
    return content


def brainvision(folder, form="INT_16", orientation="MULTIPLEXED", common="", marks="", interval_us=4000):
    """A constant Fz and the ECG in steps of 0.5 µV, with a stimulus at 1 s. Gives the header."""
    table = np.column_stack([np.full(1000, 7), COUNTS])
    table = table.T if orientation == "VECTORIZED" else table
    if form == "ASCII":
        lines = [f"name {' '.join(f'{value},0' for value in row)}\r\n" for row in table]
        (folder / "a.eeg").write_text("".join(["titles\n", *lines]))
    else:
        (folder / "a.eeg").write_bytes(
            table.astype({"INT_16": "<i2", "IEEE_FLOAT_32": "<f4"}[form]).tobytes()
        )
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n; Mk9=Comment,No,1,1,0\n"
        f"Mk1=New Segment,,1,1,0,20200101100000000000\nMk2=Stimulus,S  1,251,1,0\n{marks}"
    )
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n"
        f"DataFormat={'ASCII' if form == 'ASCII' else 'BINARY'}\nDataOrientation={orientation}\n"
        f"NumberOfChannels=2\nSamplingInterval={interval_us}\n{common}\n[Binary Infos]\nBinaryFormat={form}\n"
        "[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns=1\n"
        "[Channel Infos]\nCh1=Fz,,,µV\nCh2=ECG,,0.5,µV\n[Comment]\nJane Roe\n",
        "cp1252",
    )
    return folder / "a.vhdr"


def xdf(*streams):
    """Each stream is its type, its rate, its channel's label and unit, its stamps and its values."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    heads, bodies, feet = chunk(1, b"<info><version>1.0</version></info>"), [], b""
    for number, (kind, rate_hz, label, unit, stamps_s, values) in enumerate(streams):
        is_text, stream = isinstance(values[0], str), struct.pack("<I", number)
        info = (
            f"<info><name>Strap</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{'string' if is_text else 'float32'}"
            f"</channel_format><desc><subject>Jane Roe</subject><channels><channel><label>{label}</label>"
            f"<unit>{unit}</unit></channel></channels></desc></info>"
        )
        heads += chunk(2, stream + info.encode())
        samples = [
            struct.pack("<Bd", 8, stamp)
            + (bytes([1, len(v)]) + v.encode() if is_text else struct.pack("<f", v))
            for stamp, v in zip(stamps_s, values, strict=True)
        ]
        for first in range(0, len(samples), 100):
            some = samples[first : first + 100]
            bodies.append(chunk(3, stream + bytes([1, len(some)]) + b"".join(some)))
        feet += chunk(6, stream + b"<info></info>")
    return b"XDF:" + heads + b"".join(bodies) + feet


def fit_hr(ticks, bpm=70):
    """A message with the first beat's whole time, and then eight beats a message in 12 bits each."""
    from fitdecode.utils import compute_crc

    body = struct.pack("<3BHB9B", 0x40, 0, 0, 132, 3, 253, 4, 0x86, 9, 4, 0x86, 6, 1, 2)
    body += struct.pack("<3BHB6B", 0x41, 0, 0, 132, 2, 6, 8, 2, 10, 12, 13)
    body += struct.pack("<B2IB", 0, 10**9, ticks[0], bpm)
    for first in range(1, len(ticks), 8):
        some = ticks[first : first + 8]
        bits = sum(int(tick) % 4096 << 12 * place for place, tick in enumerate(some))
        body += b"\1" + bytes([bpm] * len(some)).ljust(8, b"\xff") + bits.to_bytes(12, "little")
    whole = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return whole + struct.pack("<H", compute_crc(whole))
