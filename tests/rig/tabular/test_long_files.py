"""A long file is judged by its ends, and its middle must be read as well as they are."""

import numpy as np

from rig.importing.survey import survey
from rig.tabular.reading import ReadingOptions, read_table


def test_padded_rows_in_the_middle_of_a_long_file_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.tabular.delimited._HEAD_CHARACTERS", 2000)
    rows = [f"5/13/2024 1:{t // 60:02}:{t % 60:02} PM,{t},20.5" for t in range(1000)]
    rows[500], rows[501] = " " + rows[500].replace(",", ", "), rows[501].replace("20.5", " ")
    (path := tmp_path / "log.csv").write_text("\n".join(["Time,a (C),b (C)", *rows, ""]))
    _, a, b = read_table(path, ReadingOptions()).columns
    assert list(a.values) == list(range(1000))
    assert list(np.flatnonzero(np.isnan(b.values))) == [501]
    assert not (a.warning or b.warning or survey(path).warnings)
