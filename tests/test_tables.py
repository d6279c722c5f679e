import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st

import viscofem as vf

ROWS = [[0, 0], [0.5, -1.25], [2, 1e-3]]


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0.5,-1.25\n2,1e-3",
        "0, 0\n0.5, -1.25\n2, 1e-3\n",
        "Test 7\n\nTime (s);Weg (mm)\n0;0\n0,5;-1,25\n\n2;1,0E-03\n;\n",
        "sep=;\nt;u;\n0;0;\n0.5;−1.25;\n2;0.001;\n",
        '"time","u"\n"0","0"\n"0,5","-1,25"\n"2","0,001"\n',
        "# from the rig\n  0   0\n  0.5  -1.25\n# pause\n  2\t0.001\n",
        "u\tTIME\nmm\ts\n0\t0\n-1.25\t0.5\n0.001\t2\n",
        ",time,u\n0,0,0\n1,0.5,-1.25\n2,2,0.001\n",
    ],
)
def test_tables_as_people_write_them(text, tmp_path):
    assert vf.read_table(write(tmp_path, text, "t.csv")).tolist() == ROWS


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=6),
    st.sampled_from(",;\t |"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_any_table_comes_back_exactly(tmp_path_factory, values, separator, encoding, newline, has_header):
    rows = [[index / 3, value] for index, value in enumerate(values)]
    lines = [separator.join(map(str, row)) for row in [["t", "µm"]] * has_header + rows]
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(newline.join(lines).encode(encoding))
    assert vf.read_table(path).tolist() == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,u\n0,0\n1,oops\n2,1\n", "line 3: column 2 holds 'oops'"),
        ("t,u\n0,\n1,1\n2,1\n", "line 2: column 2 holds nothing"),
        ("t,u\n0,0\n1,nan\n", "line 3"),
        ("t,u\nn/a,0\n1,1\n", "line 2: column 1"),
        ("t,u\n0,0\n#DIV/0!,1\n2,1\n", "line 3: column 1"),
        ("t,a,b\n0,0,0\n1,1,2\n", "several columns.*'a', 'b'"),
        ("t;u\n0;0\n1;1,234\n", "decimals or thousands"),
        ("t,u\n", "no rows"),
        ("0,0\n2,1\n1,1\n", "times must increase"),
        ("0,0\n" * 200_000, "limit of 100,000"),
    ],
    ids=lambda value: value[:20],
)
def test_doubtful_tables_are_refused(text, message, tmp_path):
    with pytest.raises(vf.InputError, match=f"t.csv: .*{message}"):
        vf.read_table(write(tmp_path, text, "t.csv"))
