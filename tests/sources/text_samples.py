"""Small exports in text, as each program writes them."""

import json

import numpy as np

from tests.sources.samples import COUNTS

RR = [850, 899, 883, 839, 842, 873, 883, 843, 789, 811, 863, 862]
BEATS_S = np.cumsum([0, *RR]) / 1000
MV = COUNTS / 1000


def labchart(lead="{t:g}\t", unit="mV", minute=0, start_s=0):
    head = (
        f"Interval=\t0.004 s\nExcelDateTime=\t{45000 + minute / 1440:.16e}\t3/15/2023 00:00:00\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tBP\tECG\nRange=\t10.000 V\t2.000 {unit}\n"
        "UnitName=\tmmHg\t*\n"
    )
    rows = [
        lead.format(t=start_s + n / 250) + f"{n}\t{value / (1000 if unit == 'V' else 1):g}"
        for n, value in enumerate(MV)
    ]
    rows[500] += "\t#* Stand up, 2nd #2 Cuff #A "
    return head + "\n".join(rows) + "\n"


def biopac(time="sec", delimiter="\t", counts=(1000, 1000)):
    scale = {"sec": 1, "milliSec": 1000, "min": 1 / 60, "": 0}[time]
    rows = [[time, "CH1", "CH2"], ["", *counts]] if counts else []
    rows += [[f"{n / 250 * scale:g}", n, f"{value / 1000:g}"] for n, value in enumerate(MV)]
    return "Jane Roe.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nVolts\n" + "".join(
        delimiter.join(map(str, row[not time :])) + f"{delimiter}\n" for row in rows
    )


def kubios(starts_s=(0,)):
    head = "HRV ANALYSIS RESULTS - 05-Mar-2024\nKubios HRV\n  Mean RR  (ms):  ,  848.9,  ,\n\n"
    head += "  ," + "  Time, RR interval, Frequency," * len(starts_s) + "\n"
    head += "  ," + " (s), (s), (Hz)," * len(starts_s) + "\n"
    times_s = BEATS_S[1:] + 0.15 * (np.arange(12) == 5)
    rows = [
        "  ," + "".join(f" {start + time:.3f}, {rr / 1000:.3f}, 0.004," for start in starts_s)
        for time, rr in zip(times_s, RR, strict=True)
    ]
    return head + "\n".join(rows) + "\n" + ("  ," + "  ,  , 0.5," * len(starts_s) + "\n")


def openhrv():
    rows = ["event,value,timestamp"]
    for rr, time_s in zip(RR, BEATS_S[1:], strict=True):
        stamp = f"2024-03-05T10:30:{time_s:09.6f}"
        rows += [f"InterBeatInterval,{rr},{stamp}", f"HeartRateVariability,70.5,{stamp}"]
    rows.insert(7, "Annotation,slow, deep,2024-03-05T10:30:03")
    return "\n".join(rows) + "\n"


def polar_flow():
    return "duration,offline\n" + "".join(f"{rr},{str(rr == 873).lower()}\n" for rr in RR)


def empatica():
    rows = [f"{20 + time:.6f},{rr / 1000:.6f}\n" for time, rr in zip(BEATS_S[1:], RR, strict=True)]
    return "1700000000.000000, IBI\n" + "".join(rows[n] for n in (0, 1, 3, 5, 6, 11))


def apple(rate="Sample Rate,512.5 hertz", unit="Unit,µV", spell=str):
    head = f'Nom,Jane Roe\nNée,"1 Jan 1987"\nA,2024-03-05 10:30:00 +0100\nB,x\nC,\nD,1.90\nE,"Watch6,1"\n{rate}\n'
    return f"{head}\n\nF,I\n{unit}\n\n" + "".join(spell(f"{value + 0.125:.3f}") + "\n" for value in COUNTS)


def firstbeat():
    rows = "".join(f"{n};{rr};{rr + 1}\n" for n, rr in enumerate(RR)) + "12;;\n"
    return f"Name: Jane Roe\n\nVECTORS\nCumulativeSecondVector;RRVector;ArtifactCorrectedRRVector\n{rows}"


def vns():
    text = "Name\tJane Roe\n\nmainParameterSI\tmainParameterRMSSD\n10.00\t28.31\t\n"
    for title, more in ("Rohwerte (Nicht aktiv)", 0), ("Korrigierte Werte (Aktiv)", 1):
        text += f"\nRR-Intervalle - {title}\n"
        text += "".join(f"{(rr + more) / 1000:.3f}\t{'Notiz: Stehen' * (rr == 839)}\n" for rr in RR)
    return text + "Hauptparameter\n42.5\n"


def movesense(lost=()):
    packets = [{"Samples": COUNTS[n : n + 10].tolist(), "Timestamp": 900 + 4 * n} for n in range(0, 1000, 10)]
    return json.dumps({"data": [{"ecg": each} for n, each in enumerate(packets) if n not in lost]})


def hexoskin(name="RR_interval", time_unit="s"):
    ticks = np.round(256 * BEATS_S).astype(int)
    times = ticks[1:] / 256 if time_unit == "s" else 437666457600 + ticks[1:]
    rows = "".join(f"{time},{rr}\n" for time, rr in zip(times, np.diff(ticks), strict=True))
    return f"time [{time_unit}],{name} [s/256](/api/datatype/18/)\n{rows}"


def physiozoo(*channels):
    """Each channel is its type, unit, whether it is enabled, and its values."""
    channels = channels or [("electrography", "mV", "yes", MV)]
    header = "---\nMammal:    human\nFs:        250\nIntegration_level: electrocardiogram\n\nChannels:\n"
    for kind, unit, enabled, _ in channels:
        header += (
            f"\n    - type:   {kind}\n      name:   Data\n      unit:   {unit}\n      enable: {enabled}\n"
        )
    rows = zip(*(channel[-1] for channel in channels), strict=True)
    return header + "\n---\n\n" + "".join(" ".join(f"{value:g}" for value in row) + "\n" for row in rows)


def listing(rate_hz=360):
    """As rdann -v prints them, with a change of rhythm and a note among the beats."""
    rows = [(round(rate_hz * time_s), "N", "") for time_s in BEATS_S + 55]
    rows += [(18, "+", "\t(N"), (round(rate_hz * 60), '"', "\tStand up")]
    return "      Time   Sample #  Type  Sub Chan  Num\tAux\n" + "".join(
        f"    {n / rate_hz // 60:.0f}:{n / rate_hz % 60:06.3f}{n:9}{kind:>6}    0    0    0{note}\n"
        for n, kind, note in sorted(rows)
    )
