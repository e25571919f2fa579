import datetime
import re

import numpy as np
import pandas as pd
import pytest

from neurotide import InputError
from neurotide.eeg import load_recording, read_recording
from support.recordings import NAMES, as_text, microvolts

SIGNAL = microvolts()
ROWS = np.arange(SIGNAL.shape[1])
SECONDS, ZEROS = ROWS / 250, 0 * ROWS
UNIX = 1_700_000_000 + SECONDS
CLEAN = as_text(["time", *NAMES], [SECONDS, *SIGNAL])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def clock(pattern, start=datetime.datetime(2026, 3, 1, 23, 59, 57)):
    return [f"{start + datetime.timedelta(seconds=at):{pattern}}"[:-3] for at in SECONDS]


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="eeg.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_recording(path, **options)

    return write_and_load


def assert_holds(recording, signal=SIGNAL, names=NAMES, sfreq=250):
    assert (recording.ch_names, recording.sfreq, recording.gaps) == (tuple(names), sfreq, ())
    assert recording.data.dtype == np.float32
    np.testing.assert_allclose(recording.data, signal, rtol=1e-6, atol=1e-6)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": f"time (s),{' (µV),'.join(NAMES)} (µV)\n{BODY}".encode("cp1252"),
    "decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"(?m)[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "decimal commas between spaced commas": EUROPEAN.replace(";", ", "),
    "another language": EUROPEAN.replace("time", "Zeit"),
    "spaces": CLEAN.replace(",", "   "),
    "title": f"Pupil 7, room 2\nAge,12,,,\n,,,,\n{CLEAN}",
    "blank rows": CLEAN.replace("0\n", "0\n\n,,,,\n"),
    "letter case": f"{HEADER.upper()}\n{BODY}",
    "row of units": f"{HEADER}\ns,uV,uV,uV,uV\n{BODY}",
    "commented header": f"# {CLEAN}",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "footer": f"{CLEAN}Mean,1,2,3,4\nExported by hand\n",
    "cut short": f"{CLEAN}6.000,1.5",
    "repeated header": CLEAN.replace("\n3.000,", f"\n{HEADER}\n3.000,"),
    "minus signs": CLEAN.replace("-", "−"),
    "data frame": pd.DataFrame(SIGNAL.T, columns=NAMES).assign(Time=SECONDS).to_csv(),
    "row names": f"{HEADER}\n" + as_text(None, [(ROWS + 1).astype(str), SECONDS, *SIGNAL]),
    "milliseconds": as_text(["t", *NAMES], [1000 * SECONDS, *SIGNAL]),
    "Unix microseconds": as_text(["stamp", *NAMES], [1e6 * UNIX, *SIGNAL]),
    "dates over midnight": as_text(["date", *NAMES], [clock("%d/%m/%Y %H:%M:%S.%f"), *SIGNAL]),
    "stated rate": "Sampling rate: 250 Hz\n" + as_text(NAMES, SIGNAL),
    "volts": as_text(["time", *NAMES], [SECONDS, *SIGNAL * 1e-6], decimals=9),
    "text column": as_text(["who", "time", *NAMES], [["ann"] * len(ROWS), SECONDS, *SIGNAL]),
}


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_gives_the_same_recording(load, way):
    assert_holds(load(SAVED[way]))


@pytest.mark.parametrize("header", [None, ["0", "1", "2", "3", "4"]])
def test_columns_without_names(load, header):
    text = as_text(header, [SECONDS, *SIGNAL])
    assert_holds(load(text), names=("ch1", "ch2", "ch3", "ch4"))
    assert_holds(load(text, channels=NAMES))


def test_one_column_with_decimal_commas(load):
    text = as_text(["Cz"], SIGNAL[1:2]).replace(".", ",")
    assert_holds(load(text, sfreq=250), SIGNAL[1:2], ["Cz"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows of numbers"),
        (as_text(NAMES, SIGNAL), "--sfreq"),
        (as_text(["time", *NAMES], [ROWS, *SIGNAL]), "does not tell its unit"),
        (as_text(["time (s)", *NAMES], [ROWS, *SIGNAL]), "a summary, not raw EEG"),
        (CLEAN.replace("\n2.000,", "\n2.000,oops"), r'Line 502, column "Fp1": "oops'),
        (CLEAN.replace("\n2.000,", "\n2.000,7,"), "Line 502 has 6 cells"),
        (CLEAN.replace("\n2.000,", "\n#DIV/0!,"), 'Line 502, column "time"'),
        (CLEAN.replace(".", ","), "semicolons"),
        (as_text(None, [NAMES, *SIGNAL[:, :300].T]), "Transpose"),
        (as_text(None, np.ones((1100, 3))), "1100 channels"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(load, content, message):
    with pytest.raises(InputError, match=f"eeg.csv.*{message}"):
        load(content)


def test_gaps_and_markers_keep_their_times(load, tmp_path):
    codes = np.where(ROWS == 1000, 7, 0)
    columns = np.array([SECONDS, *SIGNAL, codes])
    columns[2, 20] = np.nan
    recording = load(as_text(["time", *NAMES, "Marker"], np.delete(columns, range(500, 750), 1)))
    assert (recording.gaps, recording.markers) == (((500, 750),), ((4.0, "7"),))
    assert np.isnan(recording.data).sum() == 4 * 250 + 1
    np.testing.assert_array_equal(recording.data[:, 750:], SIGNAL[:, 750:].astype(np.float32))

    raw = read_recording(tmp_path / "eeg.csv")
    assert np.isfinite(raw.get_data()).all()
    np.testing.assert_allclose(raw.get_data()[:, 750:] * 1e6, SIGNAL[:, 750:], rtol=1e-14)
    notes = [(note["onset"], note["duration"], note["description"]) for note in raw.annotations]
    assert notes == [(0.08, 0.004, "BAD_missing"), (2, 1, "BAD_gap"), (4, 0, "7")]


def test_a_line_that_lacks_a_cell_is_missing_not_shifted(load):
    recording = load(re.sub(r"\n2\.000,[^,]*,", "\n2.000,", CLEAN))
    assert recording.gaps == ((500, 501),)
    assert "line 502" in recording.notices[0]


@pytest.mark.parametrize(("count", "sfreq"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("version", [2, 4, 5])
def test_openbci_boards_and_versions(load, version, count, sfreq):
    eeg = np.resize(SIGNAL, (count, len(ROWS))) + 20_000
    head = f"%OpenBCI Raw EEG Data\n%Sample Rate = {sfreq}.0 Hz\n"
    columns, header = [ROWS % 256, *eeg, *SIGNAL[:3] / 50], None
    stamps = 1_700_000_000 + ROWS / sfreq
    if version == 4:
        head += f"%Number of channels = {count}\n%First Column = SampleIndex\n"
        columns += [["12:00:00.000"] * len(ROWS), 1000 * stamps]
    elif version == 5:
        exg = [f"EXG Channel {n}" for n in range(count)]
        header = ["Sample Index", *exg, "Accel Channel 0", "Other", "Other", "Timestamp"]
        columns += [stamps]
    recording = load(head + as_text(header, columns, ", "), "OpenBCI-RAW.txt")
    assert_holds(recording, eeg, [f"ch{n + 1}" for n in range(count)], sfreq)
    assert recording.device == "openbci"


@pytest.mark.parametrize(
    ("width", "count", "sfreq", "first"),
    [(24, 8, 250, "ch1"), (15, 4, 200, "ch1"), (32, 16, 125, "ch1"), (8, 4, 256, "TP9")],
)
def test_brainflow_boards(load, width, count, sfreq, first):
    columns = np.resize(SIGNAL, (width, len(ROWS)))
    columns[0], columns[-2], columns[-1] = ROWS % 256, 1.7e9 + ROWS / sfreq, 3 * (sfreq == ROWS)
    recording = load(as_text(None, columns, "\t", decimals=6).replace("\n", "\t\n"))
    assert (recording.sfreq, recording.ch_names[0], recording.markers) == (
        sfreq,
        first,
        ((1, "3"),),
    )
    np.testing.assert_allclose(recording.data, columns[1 : count + 1], rtol=1e-6)


def test_mind_monitor_at_a_constant_interval(load):
    muse = ["TP9", "AF7", "AF8", "TP10"]
    header = ["TimeStamp", *(f"Alpha_{n}" for n in muse), *(f"RAW_{n}" for n in muse), "Elements"]
    lines = as_text(None, [clock("%Y-%m-%d %H:%M:%S.%f"), *SIGNAL / 9, *SIGNAL + 800]).splitlines()
    lines.insert(500, lines[500].split(",")[0] + "," * 9 + "/muse/elements/blink")
    recording = load("\n".join([",".join(header), *lines]))
    assert_holds(recording, SIGNAL + 800, muse)
    assert recording.markers == ((2.0, "/muse/elements/blink"),)


def test_emotiv_pro_export(load):
    header = ["Timestamp", "EEG.Counter", *(f"EEG.{n}" for n in NAMES)]
    header += [f"{kind}.{n}{band}" for n in NAMES for kind, band in [("CQ", ""), ("POW", ".Theta")]]
    text = as_text(header, [UNIX, ROWS % 250, *SIGNAL, *SIGNAL, *SIGNAL])
    assert_holds(load(f"title:a, sampling rate:eeg_250;mot_64, samples:1500\n{text}"))


def test_neuroelectrics_with_and_without_its_info(load, tmp_path):
    eeg = np.resize(SIGNAL, (8, len(ROWS)))
    text = as_text(None, [*1000 * eeg, ZEROS, ZEROS, ZEROS + 9800, ZEROS, 1000 * UNIX], "\t", 0)
    assert_holds(load(text, "a.easy"), eeg, [f"ch{n + 1}" for n in range(8)])
    names = [*NAMES, "F3", "F4", "P3", "P4"]
    listed = "".join(f"\tChannel {n + 1}: {name}\n" for n, name in enumerate(names))
    (tmp_path / "a.info").write_text(
        f"EEG sampling rate: 250 Samples/second\nEEG montage: \n{listed}"
    )
    assert_holds(load(text, "a.easy"), eeg, names)
