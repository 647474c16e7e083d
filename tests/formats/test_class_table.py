"""Which column of a user's table of land cover is z0, and in which unit."""

import pytest
from support import saved

from metprep.formats.land_cover import class_table


@pytest.mark.parametrize(
    "text",
    [
        "Code;Rauigkeitsklasse;z0\n211;4;0,1\n",
        "code;roughness class;roughness length\n211;4;0.1\n",
        "Code;Naturraum;Rauigkeit\n211;3;0,1\n",
        "Code;z0 [cm]\n211;10\n",
        "CODE;Z0_CM\n211;10\n",
        "CODE;Z0_MM\n211;100\n",
        "code,z0_mm\n211,100\n",
    ],
)
def test_z0_is_found_by_its_heading_and_converted_to_metres(text):
    assert class_table.read(saved("classes.csv", text), "ta-luft-2021").z0 == {211: 0.1}
