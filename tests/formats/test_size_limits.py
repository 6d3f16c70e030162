"""A file past a limit is refused while it is read."""

import tracemalloc

import pytest

import slewbench as sb

PADDING = "x" * 1_000
FILES = {
    "table": ("lat,lon,remark\n", f"1,2,{PADDING}\n", ""),
    "one line": ("lat,lon\n", PADDING, ""),
    "GeoJSON": ('{"type": "FeatureCollection", "features": [', f'{{"type": "Feature", "id": "{PADDING}"}},', "{}]}"),
    "KML": ("<kml>", f"<Placemark><Snippet>{PADDING}</Snippet></Placemark>", "</kml>"),
}


@pytest.mark.parametrize("kind", FILES)
def test_too_much_is_refused_in_little_memory(tmp_path, kind):
    head, row, tail = FILES[kind]
    size = (tmp_path / "big").write_text(head + row * 21_000 + tail)
    load = sb.load_targets
    tracemalloc.start()
    try:
        with pytest.raises(sb.InputError, match="past the limit"):
            load(tmp_path / "big")
        assert tracemalloc.get_traced_memory()[1] < size / 3
    finally:
        tracemalloc.stop()


def test_blank_lines_and_comments_are_no_rows(tmp_path):
    (tmp_path / "in.csv").write_bytes(b"lat,lon\r\n" + b"1,2\r\n\r\n,\r\n#\r\n" * 20_000)
    targets, _ = sb.load_targets(tmp_path / "in.csv")
    assert (len(targets), targets[-1].name) == (20_000, "line 79998")
