"""Seeded scenarios of satellites on Kepler orbits over a turning Earth, made apart from the package."""

import numpy as np
import yaml

import bisarcli
from support.scenarios import platform, track_text

GM, SPIN, EQUATOR_M, SQUASH = 3.986004418e14, 7.292115e-5, 6378137.0, 6.69437999014e-3


def site(latitude_deg):
    """A point of the ellipsoid at longitude 0, and its east, north and up."""
    sine, cosine = np.sin(np.radians(latitude_deg)), np.cos(np.radians(latitude_deg))
    axes = np.array([[0, 1, 0], [-sine, 0, cosine], [cosine, 0, sine]])
    return EQUATOR_M / np.sqrt(1 - SQUASH * sine**2) * np.array([cosine, 0, (1 - SQUASH) * sine]), axes


def on_the_ellipsoid(latitude_deg, x, y):
    origin, axes = site(latitude_deg)
    scale = np.array([1, 1, 1 / np.sqrt(1 - SQUASH)]) / EQUATOR_M
    start, up = (origin + np.array([x, y, 0]) @ axes) * scale, axes[2] * scale
    return [float(x), float(y), float(np.roots([up @ up, 2 * start @ up, start @ start - 1]).max())]


def orbit(latitude_deg, position, heading, times, lag=0.0, climb=0.0):
    """Local positions of a satellite that passes a local position at time ``lag``, by integrating gravity."""
    from scipy.integrate import solve_ivp

    origin, axes = site(latitude_deg)
    start = origin + position @ axes
    up = start / np.linalg.norm(start)
    ahead = heading @ axes - (heading @ axes @ up) * up
    velocity = np.sqrt(GM / np.linalg.norm(start)) * (ahead / np.linalg.norm(ahead) + climb * up)

    def fall(_, state):
        return [*state[3:], *(-GM * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    fine = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-9}
    first = solve_ivp(fall, (0, times[0] - lag), [*start, *velocity], **fine).y[:, -1]
    x, y, z = solve_ivp(fall, times[[0, -1]], first, t_eval=times, **fine).y[:3]
    turned = (x + 1j * y) * np.exp(-1j * SPIN * times)
    return (np.column_stack([turned.real, turned.imag, z]) - origin) @ axes.T


def random_orbit(seed, folder, half_m=1500.0, straight=False, spotlight=False, clutter=False):
    """Any latitude, heading, side and band, squinted up to 15°. Odd seeds are tandem pairs, with a baseline across.

    Targets lie on the ellipsoid. ``straight`` gives the level, straight tracks that are nearest to the orbit.
    """
    random = np.random.default_rng(seed)
    latitude, bearing, height = random.uniform(-85, 85), random.uniform(0, 2 * np.pi), random.uniform(500e3, 800e3)
    heading, right = np.array([[np.sin(bearing), np.cos(bearing), 0], [np.cos(bearing), -np.sin(bearing), 0]])
    across = random.choice([-1, 1]) * height * np.tan(np.radians(random.uniform(25, 50)))
    behind = np.hypot(across, height) * np.tan(np.radians(random.uniform(-15, 15)))
    position = across * right - behind * heading + [0, 0, height]
    carrier, climb = random.choice([1.27e9, 3.2e9, 5.405e9, 9.65e9]), random.uniform(-0.003, 0.003)
    platforms = {"transmitter": (position, 0.0)}
    if seed % 2:
        platforms["receiver"] = position + random.uniform(-500, 500, 3), random.uniform(-10, 10)
    duration = 1000 * 3e8 / carrier * np.linalg.norm(position) / (2 * 7300**2)  # for 1 kHz of Doppler
    places = random.uniform(-half_m, half_m, (5, 2))
    values = {
        "radar": {
            "carrier_frequency_hz": float(carrier),
            "bandwidth_hz": 15e6,
            "pulse_duration_s": 4e-6,
            "sample_rate_hz": 18e6,
            "prf_hz": 3000 if spotlight else 1700,
        },
        "illumination": {"mode": "spotlight" if spotlight else "stripmap", "duration_s": float(duration)},
        "origin": {"latitude_deg": latitude, "longitude_deg": 0, "height_m": 0},
        "targets": [{"position_m": on_the_ellipsoid(latitude, x, y)} for x, y in places],
    }
    if not spotlight:
        values["illumination"]["beam"] = "transmitter"
    if clutter:
        area = {"x_m": [-half_m, half_m], "y_m": [-half_m, half_m]}
        values |= {"targets": [], "clutter": [{**area, "scatterers": 400, "curved_earth": True, "seed": seed}]}
    times = np.arange(-8, 9) * 10.0
    for role, (place, lag) in platforms.items():
        (folder / f"{role}.csv").write_text(track_text(times, orbit(latitude, place, heading, times, lag, climb)))
        level = platform(place - lag * 7300 * heading, 7300 * heading)
        values[role] = level if straight else {"track": f"{role}.csv"}
    (folder / "s.yaml").write_text(yaml.safe_dump(values))
    return bisarcli.read_scenario(folder / "s.yaml")
