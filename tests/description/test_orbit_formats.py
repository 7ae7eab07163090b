"""One orbit in each format that is read. Each gives that orbit, or a message with the cause."""

import json
import random
from datetime import timedelta

import numpy as np
import pytest
from sgp4 import exporter
from sgp4.api import Satrec
from support.logs import damaged
from support.orbits import EPOCH, SITE, earth_fixed, local, tle

from bisarcli import BisarError
from bisarcli.description.orbits import parse_orbit
from bisarcli.description.schema import Origin
from bisarcli.geometry.orbit import orbit_track
from bisarcli.product.text_files import description_from

ORIGIN = dict(zip(("latitude_deg", "longitude_deg", "height_m"), SITE, strict=True))
START = f"{EPOCH.isoformat()}Z"
TIMES_S = np.arange(-300.0, 301, 30)
FIELDS = exporter.export_omm(Satrec.twoline2rv(*tle().splitlines()), "OURS") | {"NORAD_CAT_ID": 799_000_001}
OTHER = FIELDS | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": 7, "MEAN_ANOMALY": 5.0}


def kvn(*sets):
    return "".join(f"{key} = {value}\n" for one in sets for key, value in one.items())


def csv(*sets, mark=","):
    return "\n".join([mark.join(sets[0]), *(mark.join(map(str, one.values())) for one in sets)])


def xml(*sets):
    def segment(one):
        cells = [f"<{key}>{value}</{key}>" for key, value in one.items()]
        mean, rest = list(one).index("EPOCH"), list(one).index("EPHEMERIS_TYPE")
        return (
            f"<omm><body><segment><metadata>{''.join(cells[:mean])}</metadata><data><meanElements>"
            f"{''.join(cells[mean:rest])}</meanElements><tleParameters>{''.join(cells[rest:])}</tleParameters>"
            "</data></segment></body></omm>"
        )

    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>{"".join(map(segment, sets))}</ndm>'


def sp3(system="GPS", ahead_s=18, times_s=TIMES_S, orbit=earth_fixed, lost=()):
    lines = [
        "#dP2026  3  2  7 55  0.00000000      21 ORBIT IGS20 FIT  TST",
        f"%c M  cc {system} ccc cccc",
        "%c cc cc ccc",
    ]
    for time_s, ecef_m in zip(times_s, orbit(times_s), strict=True):
        date = EPOCH + timedelta(seconds=time_s + ahead_s)
        lines.append(f"*  {date.year} {date.month:2} {date.day:2} {date.hour:2} {date.minute:2} {date.second:11.8f}")
        for name, place_m in (("G07", ecef_m * (time_s not in lost)), ("E07", -ecef_m)):
            lines.append(f"P{name}" + "".join(f"{value / 1e3:14.6f}" for value in place_m) + " 999999.999999")
            lines.append(f"V{name}" + f"{1:14.6f}" * 4)
    return "\n".join([*lines, "EOF\n"])


def nisar():
    vectors = "".join(
        f'<orbitStateVector index="{row}">\n<utc>{(EPOCH + timedelta(seconds=time_s)).isoformat()}.000000000</utc>'
        f"<vx>1</vx><x>{x}</x><y>{y}</y><z>{z}</z></orbitStateVector>"
        for row, (time_s, (x, y, z)) in enumerate(zip(TIMES_S, earth_fixed(TIMES_S), strict=True))
    )
    return f'<orbitEphemeris><orbitStateVectorList count="21">{vectors}</orbitStateVectorList></orbitEphemeris>'


def xp_tle():
    first, second = tle().splitlines()
    return f"{first[:62]}4{first[63:68]}{(int(first[68]) + 4) % 10}\n{second}\n"


def stored(tmp_path, text, satellite=None):
    """Return the track that a product would hold for a file."""
    (tmp_path / "orbit").write_text(text)
    values = {
        "radar": {"sample_rate_hz": 2e7},
        "transmitter": {"track": tmp_path / "orbit", "satellite": satellite},
        "origin": ORIGIN,
        "recording": {"kind": "stream", "epoch": START},
    }
    return description_from(values).transmitter.track


def positions(text, times_s):
    return orbit_track(parse_orbit(text), Origin(**ORIGIN), START).position(times_s)


FORMS = {
    "kvn": (kvn(OTHER, FIELDS), "ours"),
    "kvn with units": (kvn(FIELDS | {"EPOCH": "2026-060T06:00:00Z", "INCLINATION": "98.18 [deg]"}), None),
    "csv": (csv(OTHER, FIELDS), 799_000_001),
    "csv resaved": (csv(FIELDS, mark=";").replace(".", ","), None),
    "json": (json.dumps([OTHER, FIELDS]), "OURS"),
    "json of text": (json.dumps({key: str(value) for key, value in FIELDS.items()}, indent=1), None),
    "xml": (xml(OTHER, FIELDS), "OURS"),
    "xml with a namespace": (xml(FIELDS).replace("<ndm>", '<ndm xmlns="urn:ccsds:schema:ndmxml">'), None),
    "tle beside an xp set": (xp_tle() + tle(), None),
    "nisar": (nisar(), None),
    "sp3": (sp3(), "G07"),
    "sp3 in utc": (sp3("UTC", 0), "g7"),
    "sp3 in tai": (sp3("TAI", 37), 7),
    "sp3 in bdt": (sp3("BDT", 4), "G07"),
    "sp3-a": (sp3("ccc", lost=(240,)).replace("PG07", "P  7").replace("#d", "#a"), 7),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_format_gives_the_orbit_without_a_word(tmp_path, caplog, name):
    times_s = np.array([-7.3, 0, 44.1])
    found = positions(stored(tmp_path, *FORMS[name]), times_s)
    np.testing.assert_allclose(found, local(earth_fixed(times_s)), rtol=0, atol=5e-3)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "satellite", "words"),
    [
        (xp_tle(), None, "SGP4-XP"),
        (csv(FIELDS | {"EPHEMERIS_TYPE": 4}), None, "SGP4-XP"),
        (kvn(FIELDS | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}).replace("BSTAR", "BTERM"), None, "SGP4-XP"),
        (kvn(FIELDS | {"REF_FRAME": "EME2000"}), None, "REF_FRAME is EME2000"),
        (kvn(FIELDS).replace("BSTAR", "B"), None, "BSTAR"),
        (csv(OTHER, FIELDS), None, r"several satellites: OTHER \(7\), OURS \(799000001\)"),
        (xml(FIELDS)[:-20], None, "damaged XML"),
        (json.dumps([FIELDS])[:-20], None, "damaged JSON"),
        (sp3(), None, "several satellites: E07, G07"),
        (sp3(), "R01", "no satellite R01"),
        (sp3("XYZ"), "G07", "time system"),
        (nisar()[:-60], None, "truncated"),
    ],
    ids=range(12),
)
def test_a_refusal_names_the_cause(tmp_path, text, satellite, words):
    with pytest.raises(BisarError, match=words):
        stored(tmp_path, text, satellite)


def test_a_product_that_holds_an_xp_set_opens_with_a_warning(caplog):
    description_from(
        {"radar": {"sample_rate_hz": 2e7}, "transmitter": {"track": xp_tle()}, "recording": {"kind": "stream"}}
    )
    assert "SGP4-XP" in caplog.text


def test_a_hole_at_the_epoch_is_warned_of(tmp_path, caplog):
    stored(tmp_path, sp3(lost=(-60, -30, 0, 30)), "G07")
    assert "no state vector for 150 s" in caplog.text


def gps(times_s):
    """Return a circular orbit of half a sidereal day, inclined by 55°, over the turning Earth."""
    turned = 7.292115e-5 * times_s
    across = (np.cos(2 * turned) + 1j * np.sin(2 * turned) * np.cos(0.96)) * np.exp(-1j * turned)
    return 26.56e6 * np.column_stack([across.real, across.imag, np.sin(2 * turned) * np.sin(0.96)])


@pytest.mark.parametrize(
    ("step_s", "hours", "most_m"), [(300, 10, 1e-3), (300, 12, 7e-3), (900, 10, 0.025), (900, 12, 5)]
)
def test_the_spline_follows_a_gps_orbit(tmp_path, step_s, hours, most_m):
    track = stored(tmp_path, sp3(times_s=np.arange(-43200.0, 43201, step_s), orbit=gps), "G07")
    times_s = np.linspace(-3600 * hours, 3600 * hours, 997)
    assert np.linalg.norm(positions(track, times_s) - local(gps(times_s)), axis=1).max() < most_m


@pytest.mark.parametrize("name", FORMS)
def test_a_damaged_orbit_is_read_or_refused(name):
    text, satellite = FORMS[name]
    rng = random.Random(name)
    for _ in range(12):
        try:
            orbit = parse_orbit(
                damaged(text.encode(), rng).decode(errors="replace"), satellite and str(satellite), START
            )
        except BisarError:
            continue
        assert orbit is None or parse_orbit(orbit.text()).text() == orbit.text()
