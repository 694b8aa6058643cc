import math

import pytest
from io_samples import save

from deed_core import DataWarning, InputError, load_case

TEXT = """\
function mpc = four
mpc.version = '2';
% mpc.gen = [ 1 2 3 ];
mpc.bus = [
    1 3 0    0 0 0 1 1 0 345 1 1.1 0.9;
    2 1 90.5 0 0 0 1 1 0 345 1 1.1 0.9;  % a town's load
    3 1 100  0 0 0 1 1 0 345 1 1.1 0.9;
    4 4 70   0 0 0 1 1 0 345 1 1.1 0.9;
];
mpc.gen = [
    1 72 0 Inf -300 1 100 1 250 10 0 0 0 0 0 0 0 0 0 0 0;
    2 0  0 300 -300 1 100 0 300 10 0 0 0 0 0 0 0 0 0 0 0;
    3 85 0 300 -300 1 100 1 270 20 0 0 0 0 0 0 0 0 15 0 0;
    3 85 0 300 -300 1 100 1 50 ...
        0 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.branch = [1 2 0 0.05 0 250 250 250 0 0 1 -360 360];
mpc.gencost = [
    2 1500 0 3 0.11 5 150 0;
    1 0 0 2 0 0 300 900;
    2 0 0 4 0 0.1225 1 335;
    2 0 0 2 14 7 0 0;
];
delete('four.m');
"""


@pytest.mark.parametrize("encode", [str.encode, lambda text: text.replace("\n", "\r\n").encode("utf-16")])
def test_generators_in_service(tmp_path, encode):
    with pytest.warns(DataWarning, match="3 of 4 generators.*network.*ignored"):
        case = load_case(save(tmp_path / "four.m", encode(TEXT)))
    assert case.unit_names == ("1", "3", "4")
    assert (case.p_min.tolist(), case.p_max.tolist()) == ([10, 20, 0], [250, 270, 50])
    assert case.cost_quad.tolist() == [0.11, 0.1225, 0]
    assert (case.cost_lin.tolist(), case.cost_const.tolist()) == ([5, 1, 14], [150, 335, 7])
    assert case.ramp_up.tolist() == case.ramp_down.tolist() == [math.inf, 30, math.inf]
    assert case.demand.tolist() == [190.5]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("100 0 300", "100 1 300", "row 20.*piecewise linear"),
        ("4 0 0.1225", "4 1e-5 0.1225", "row 21.*degree 3"),
        ("1 250 10", "1 0 -10", "row 11.*dispatchable load"),
        ("90.5", "181/2", "row 6, column 3.*not evaluated"),
        ("delete('four.m')", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3", "row 24.*never executed"),
        ("delete('four.m')", "mpc = scale_load(2, mpc)", "never executed"),
        ("delete('four.m')", "mpc.A = [1 0]", "user-defined constraints"),
        ("mpc.gencost", "mpc.other", "no mpc.gencost"),
        ("    2 0 0 2 14 7 0 0;\n", "", "3 rows for 4 generators"),
    ],
)
def test_refused_by_name(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"four.m.*{cause}"):
        load_case(save(tmp_path / "four.m", TEXT.replace(old, new)))
