"""Where and when each TOA was taken, as the table that PINT's timing models read.

PINT builds this table one TOA at a time, from clock files and an ephemeris that it holds globally.
Here the same astropy calls are made once per observatory, with both passed in.
"""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import get_body_barycentric_posvel
from astropy.coordinates.matrix_utilities import rotation_matrix
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from pint.models.tcb_conversion import IFTE_K, IFTE_KM1, IFTE_MJD0
from pint.observatory import Observatory, get_observatory
from pint.toa import TOAs

from kfcore.data import DAY, Notice
from kfcore.errors import InputError
from kfcore.timing.tempo.arrivals import BARYCENTRE, Arrival
from kfcore.timing.tempo.clocks import Clocks, SiteClock
from kfcore.timing.tempo.dialects import Dialect

PLANETS = ("jupiter", "saturn", "venus", "uranus", "neptune", "earth")
MJD_ZERO = 2400000.5
# Where tempo2's short codes are not tempo's, which PINT follows.
TEMPO2_CODES = {
    "2": "narrabri", "5": "nanshan", "6": "dss_43", "c": "vla", "j": "mkiii", "l": "darnhall",
    "n": "defford", "q": "jbdfb",
}  # fmt: skip
SHIFTING_CODES = ("k", "m", "o", "p", "y")
_OTHER_CODES = {"ar": "algonquin", "gb20": "gb_20m_xyz", "nrao20": "gb_20m_xyz"}


class _LocatedToas(TOAs):
    def add_vel_ecl(self, obliquity: u.Quantity) -> None:
        """Rotate the velocities into the ecliptic, where PINT would consult its own ephemeris."""
        velocity = self.table["ssb_obs_vel"].quantity
        self.table["ssb_obs_vel_ecl"] = velocity @ rotation_matrix(obliquity, "x").T
        self.obliquity = obliquity


def site_names(dialect: str) -> dict[str, str]:
    """PINT's name for each code of a fixed site."""
    known = Observatory.names_and_aliases()
    codes = {code.lower(): name for name, aliases in known.items() for code in aliases}
    codes |= {name: name for name in known} | _OTHER_CODES
    codes |= TEMPO2_CODES if dialect == "tempo2" else {}
    return {code: name for code, name in codes.items() if name != "stl_geo"}


def name_sites(arrivals: Sequence[Arrival], dialect: Dialect, notices: list[Notice]) -> None:
    """Replace each TOA's site code with PINT's name for the site."""
    names, tempo = site_names(dialect.name), site_names("tempo")
    for code, toa in {toa.site: toa for toa in reversed(arrivals)}.items():
        if code not in names:
            raise InputError(f"{toa.where}: '{code[:40]}' is not a known observatory.")
        if names[code] != BARYCENTRE:
            dialect.decides("site codes")
        if code in TEMPO2_CODES and code in tempo:
            meanings = f"{TEMPO2_CODES[code]} to tempo2 and {tempo[code]} to tempo"
            text = f"The site '{code}' is {meanings}; it is taken as {names[code]}."
            notices.append(dialect.remark(text))
        elif code in SHIFTING_CODES and dialect.name == "tempo2":
            text = f"The site '{code}' differs between versions of tempo2; it is taken as"
            notices.append(Notice(f"{text} {names[code]}, as in tempo.", "warning"))
    if dialect.name == "tempo" and any(toa.layout == "ITOA" for toa in arrivals):
        text = "The site's clock corrections are applied to ITOA lines, which tempo takes as UTC."
        notices.append(Notice(text, "warning"))
    for toa in arrivals:
        toa.site = names[toa.site]


def locate(
    arrivals: Sequence[Arrival],
    clocks: Clocks,
    ephemeris: Path,
    notices: list[Notice],
    *,
    planets: bool,
    tcb: bool,
) -> TOAs:
    """Clock-corrected times and positions. With `tcb`, barycentric TOAs are taken to be in TCB."""
    n = len(arrivals)
    sites = np.array([toa.site for toa in arrivals])
    day = np.array([int(toa.mjd) for toa in arrivals], dtype=float)
    fraction = np.array([float(toa.mjd % 1) for toa in arrivals])
    offset = np.array([toa.seconds for toa in arrivals])
    tdb = np.zeros(n, dtype=np.longdouble)
    position, velocity = np.zeros((n, 3)), np.zeros((n, 3))

    for name in dict.fromkeys(sites):
        rows = sites == name
        if name == BARYCENTRE:
            times = day[rows].astype(np.longdouble) + (fraction[rows] + offset[rows] / DAY)
            tdb[rows] = (times - IFTE_MJD0) / IFTE_K + IFTE_MJD0 if tcb else times
            continue
        site = get_observatory(name)
        place = site.earth_location_itrf()
        shift = offset[rows] + clocks.correction(_clock(site), day[rows] + fraction[rows])
        utc = Time(day[rows], fraction[rows], format="pulsar_mjd", scale="utc", location=place)
        time = (utc.tai + TimeDelta(shift, format="sec")).tdb
        tdb[rows] = (time.jd1 - MJD_ZERO).astype(np.longdouble) + time.jd2
        earth = get_body_barycentric_posvel("earth", time, ephemeris=str(ephemeris))
        local = place.get_gcrs_posvel(time)
        if day[rows].max() > iers.earth_orientation_table.get()["MJD"][-1].value:
            text = "Some TOAs are newer than astropy-iers-data: update it for leap seconds and UT1."
            notices.append(Notice(text, "warning"))
        position[rows] = (earth[0].xyz + local[0].xyz).to_value(u.km).T
        velocity[rows] = (earth[1].xyz + local[1].xyz).to_value(u.km / u.s).T

    frequency = np.array([toa.frequency_mhz or np.inf for toa in arrivals])
    table = Table(
        {
            "index": np.arange(n),
            "mjd_float": (day + fraction) * u.day,
            "error": [toa.error_us for toa in arrivals] * u.us,
            "freq": frequency * u.MHz,
            "obs": sites,
            "flags": np.array([{} for _ in arrivals]),
            "delta_pulse_number": np.zeros(n),
            "tdbld": tdb,
            "ssb_obs_pos": position * u.km,
            "ssb_obs_vel": velocity * u.km / u.s,
        }
    )
    time = Time(tdb.astype(float), format="mjd", scale="tdb")
    for body in ("sun", *PLANETS) if planets else ("sun",):
        centre, _ = get_body_barycentric_posvel(body, time, ephemeris=str(ephemeris))
        table[f"obs_{body}_pos"] = centre.xyz.to(u.km).T - position * u.km
    toas = _LocatedToas(toatable=table)
    toas.table["flags"][:] = [toa.flags for toa in arrivals]
    toas.planets = planets
    return toas


def in_tdb(toa: Arrival) -> Decimal:
    """The date of a TOA, if barycentric ones are in TCB."""
    origin, rate = Decimal(str(IFTE_MJD0)), 1 + Decimal(str(IFTE_KM1))
    return round((toa.mjd - origin) / rate + origin, 18) if toa.site == BARYCENTRE else toa.mjd


def _clock(site: Any) -> SiteClock:
    files = [f if isinstance(f, dict) else {"name": f} for f in getattr(site, "clock_files", [])]
    return SiteClock(
        name=site.name,
        aliases=tuple(sorted(site.aliases)),
        files=tuple(f["name"] for f in files),
        open_ended=tuple(f["name"] for f in files if f.get("valid_beyond_ends")),
        follows_gps=site.apply_gps2utc,
    )
