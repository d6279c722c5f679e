import pytest
from helpers import CASE, assert_same_history, launch, write

import viscofem as vf

SCRIPT = """
import sys
import viscofem as vf

rubber = vf.vhb4910("kPa")
stiff = vf.Material(vf.gent(40, 20), bulk_modulus=1e3)

# One cell, so that the other ranks have none.
single = vf.Model(vf.box((1, 1, 1), (1, 1, 1)), rubber)
single.displace("zmin", 0, 0, 0)
single.pressure("xmin", "t")
single.force("zmax", z=5)
single.body_force(y="t*x")
single.probe("p", (1, 1, 1))

# A long bar, so that most ranks have no part of each end, or of the second material.
mesh = vf.box((6, 1, 1), (6, 1, 1), "tetrahedron").with_region("tip", "x > 5")
beam = vf.Model(mesh, {"tip": stiff, None: rubber})
beam.displace("xmin", 0, 0, 0)
beam.traction("xmax", x="3*t", z="0.1*t*y")

confined = vf.Model(vf.box((1, 1), (3, 3)), rubber, kinematics="plane_strain")
for face in confined.mesh.boundaries:
    confined.displace(face, "0.1*t*y**2", 0)

for name, model in (("single", single), ("beam", beam), ("confined", confined)):
    vf.solve(model, 2, tolerance=1e-2, out=f"{sys.argv[1]}/{name}")
"""


def test_one_two_and_three_ranks_agree(tmp_path):
    script = write(tmp_path, SCRIPT, "script.py")
    for ranks in (1, 2, 3):
        done = launch(script, tmp_path / str(ranks), ranks=ranks)
        assert done.returncode == 0, done.stderr
        assert done.stdout.count("finished") == 3
        for name in ("single", "beam", "confined"):
            serial, parallel = (vf.load_results(tmp_path / str(n) / name) for n in (1, ranks))
            assert_same_history(serial, parallel)
            for field, values in serial.fields.items():
                assert parallel.fields[field] == pytest.approx(values, abs=1e-6 * abs(values).max()), field


@pytest.mark.parametrize("place", ["script", "load", "iteration"])
def test_an_error_on_one_rank_ends_them_all(place, tmp_path):
    script = f"""
import viscofem as vf
from viscofem.materials.kernel import Kernel
from viscofem.parallel import world

calls = []
def visit(place, after):
    calls.append(place)
    if place == {place!r} and world.rank == 1 and calls.count(place) > after:
        raise ZeroDivisionError("on one rank")
    return 0.1

update = Kernel.update
Kernel.update = lambda *arguments: visit("iteration", 7) and update(*arguments)
model = vf.Model(vf.box((1, 1, 1), (2, 2, 2)), vf.vhb4910("kPa"), order=1)
model.displace("zmin", 0, 0, 0)
model.displace("zmax", z=lambda x, y, z, t: t * (visit("load", 0) if t == 0.75 else 0.1))
visit("script", 0)
vf.solve(model, 1, steps=4)
"""
    done = launch(write(tmp_path, script, "script.py"), ranks=2)
    assert done.returncode != 0
    assert "on one rank" in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "status"), [('"zmax"', '"zmaks"', 2), ('"0.1*t"', '"-t"', 3)], ids=["input", "solve"]
)
def test_errors_have_one_message_and_their_status(old, new, status, tmp_path):
    done = launch("-m", "viscofem", "run", write(tmp_path, CASE.replace(old, new)), ranks=2)
    assert done.returncode == status
    assert done.stderr.startswith("error: ")
    assert done.stderr.count("\n") == 1
