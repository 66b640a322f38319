import importlib.util

import numpy as np
import pytest

from raypress.errors import InputError
from raypress.formats.meshes import parse_mesh
from tests.formats.meshes.samples import area, volume

MILLIMETRE = "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))"
INCH = "(CONVERSION_BASED_UNIT('INCH',#31) LENGTH_UNIT() NAMED_UNIT(#33))"


def ball(unit=MILLIMETRE):
    """A sphere of radius 50 around (0, 0, 100)."""
    return f"""ISO-10303-21;
HEADER;
FILE_DESCRIPTION(('A ball; see #99'),'2;1');
FILE_NAME('ball','2020-01-01T00:00:00',(''),(''),'','','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('design');
#2=PRODUCT_CONTEXT('',#1,'mechanical');
#3=PRODUCT('tank','tank','',(#2));
#4=PRODUCT_DEFINITION_FORMATION('','',#3);
#5=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#6=PRODUCT_DEFINITION('design','',#4,#5);
#7=PRODUCT_DEFINITION_SHAPE('','',#6);
#8=SHAPE_DEFINITION_REPRESENTATION(#7,#9);
#9=ADVANCED_BREP_SHAPE_REPRESENTATION('',(#10),#22);
#10=MANIFOLD_SOLID_BREP('',#11);
#11=CLOSED_SHELL('',(#12));
#12=ADVANCED_FACE('',(#13),#17,.T.);
#13=FACE_BOUND('',#14,.T.);
#14=VERTEX_LOOP('',#15);
#15=VERTEX_POINT('',#16);
#16=CARTESIAN_POINT('',(0.,0.,50.));
#17=SPHERICAL_SURFACE('',#18,50.);
#18=AXIS2_PLACEMENT_3D('',#19,#20,#21);
#19=CARTESIAN_POINT('',(0.,0.,100.));
#20=DIRECTION('',(0.,0.,1.));
#21=DIRECTION('',(1.,0.,0.));
#22=(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT((#23,#24,#25))
  REPRESENTATION_CONTEXT('',''));
#23=(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.));
#24={unit};
#25=(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT());
#31=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#32);
#32={MILLIMETRE};
#33=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
ENDSEC;
END-ISO-10303-21;
""".encode()


@pytest.mark.parametrize(
    ("unit", "metres"),
    [pytest.param(MILLIMETRE, 1e-3, marks=pytest.mark.slow), (INCH, 0.0254)],
    ids=["mm", "in"],
)
def test_a_sphere_in_the_numbers_of_its_file(unit, metres, capfd):
    mesh = parse_mesh(ball(unit), "a.STP")
    assert mesh.metres_per_unit == pytest.approx(metres)
    assert mesh.material_names == ("tank",)
    assert np.linalg.norm(mesh.corners - [0, 0, 100], axis=2) == pytest.approx(50, rel=1e-6)
    assert area(mesh.corners) == pytest.approx(4 * np.pi * 50**2, rel=1e-3)
    assert volume(mesh.corners) > 0
    assert capfd.readouterr().out == ""


@pytest.mark.filterwarnings("ignore:.*only 0 of its 1 surfaces")
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ball()[:-200], "cut off"),
        (ball().replace(b"#19=", b"#49="), "entity #19 is used but not defined"),
        (
            ball().replace(b"DATA;", b"DATA;#50=DOCUMENT_FILE('b.stp','','',#1,'','');"),
            "refers to other files",
        ),
        (ball("NAMED_UNIT(*)"), "declares no unit"),
        (ball().replace(b"(#10),#22", b"(#18),#22"), "could not mesh|no faces"),
    ],
    ids=["cut", "reference", "other file", "unit", "no solid"],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        parse_mesh(data, "a.step")


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"raypress\[step\]"):
        parse_mesh(ball(), "a.step")
