"""What becomes of every par key, tim command and TOA flag. The manual lists this table.

In a name, # stands for a number, * for any ending, and other spellings follow an =.
Whatever is absent here is offered to PINT, and gets a warning if PINT has no use for it.
"""

import re
from functools import cache, lru_cache
from typing import Literal, NamedTuple

Place = Literal["par", "tim", "flag"]
Outcome = Literal["honoured", "warning", "no effect"]


class Rule(NamedTuple):
    outcome: Outcome
    names: str
    meaning: str


def _honoured(names: str, meaning: str) -> Rule:
    return Rule("honoured", names, meaning)


def _warned(names: str, meaning: str) -> Rule:
    return Rule("warning", names, meaning)


def _idle(names: str, meaning: str) -> Rule:
    return Rule("no effect", names, meaning)


# fmt: off
_PAR = (
    _honoured("PSRJ=PSR PSRB TRES NTOA MODE=WEIGHT",
              "The name, and the record of the last fit, against which the rms is checked"),
    _honoured("EPHVER TEMPO1 UNITS",
              "With no `UNITS`, tempo2's files are in TCB and the others in TDB; a file that does "
              "not name its program may fit clearly better the other way. `EPHVER 2` means TDB"),
    _honoured("CLK=CLOCK EPHEM=EPHE", "The time scale and the solar-system ephemeris"),
    _honoured("F0=F F1 PEPOCH=PEPO P0=P P1=PDOT", "Spin. A `P1` over 10⁻⁶ is in units of 10⁻¹⁵"),
    _honoured("F# F10=FA BRAKE WAVE# WAVE_SIN# WAVE_COS# WAVE_OM WAVE_FREQ WAVEEPOCH "
              "IFUNC# SIFUNC WXFREQ_# WXSIN_# WXCOS_# WXEPOCH",
              "Used to count turns, then put back into the residuals, since they absorb timing "
              "noise. `--subtract-noise-terms` leaves them subtracted"),
    _honoured("GLEP_# GLPH_# GLF0_# GLF1_# GLF2_# GLF0D_# GLTD_# GLF0D2_# GLTD2_# GLF0D3_# "
              "GLTD3_#", "Glitches, which are subtracted. The first needs no number"),
    _honoured("RAJ=RA DECJ=DEC PMRA PMDEC=PMDE ELONG=LAMBDA ELAT=BETA PMELONG=PMLAMBDA "
              "PMELAT=PMBETA PX POSEPOCH=POSEP ECL",
              "Position. With no `ECL`, each program's own obliquity"),
    _honoured("DM=DM0 DM#=DM0# DMEPOCH DM_SERIES DMX_# DMXR1_# DMXR2_# DM_S1YR DM_C1YR DMMODEL "
              "DMOFF=_DM NDDM",
              "Dispersion. tempo2 removes none from barycentric TOAs. `DMMODEL` replaces `DMX`"),
    _honoured("NE_SW=SOLARN0=NE1AU IPM PLANET_SHAPIRO",
              "With no `NE_SW`, tempo2 has 4 cm⁻³, tempo 9.961 and PINT none"),
    _honoured("FD# FD#JUMP=FDJUMP# FDJUMPDM FDJUMPLOG FDJUMP_SCALE EXPEP_# EXPPH_# EXPTAU_# "
              "EXPINDEX_#", "Other delays that depend on radio frequency"),
    _honoured("BINARY=BINA PB=PB_1 A1=A1_1 ECC=E=E_1=ECC_1 T0=T0_1 OM=OM_1 TASC EPS1 EPS2 FB0=FB "
              "FB# OMDOT=OMDOT1 GAMMA M2 SINI=SI MTOT SHAPMAX KIN KOM K96 H3 H4 "
              "STIGMA=STIG=VARSIGMA NHARMS=NHARM",
              "The orbit, recast as the PINT model that its keys call for. A key that the model "
              "lacks is named, in a warning if it could change a residual"),
    _honoured("PBDOT XPBDOT A1DOT=XDOT=XDOT1 EDOT=ECCDOT=EDOT1 EPS1DOT EPS2DOT",
              "In s⁻¹, or in units of 10⁻¹² if over 10⁻⁷. PINT's `EPS1DOT` always has that unit"),
    _honoured("DR DTH=DTHETA=DTHET A0 B0", "In units of 10⁻⁶ for tempo"),
    _honoured("PB_2 A1_2 ECC_2=E_2 T0_2 OM_2", "A second orbit, with a warning"),
    _honoured("JUMP JUMP_# SATJUMP FJUMP",
              "By flag, `MJD`, `FREQ`, `TEL`, `NAME` or `SCALED`. Those that overlap or repeat add "
              "up. One that has no value, or is free and zero, is estimated. In tempo2 a range "
              "lacks its upper end, and `TEL` jumps the other sites. tempo moves the site's time"),
    _honoured("PHASE TOFFSET", "Whole turns from a date on, and offsets to the sites' times"),
    _honoured("START FINISH", "Enforced when followed by a 1 or a 2"),
    _honoured("TRACK NOTRACK",
              "`TRACK -2` brings pulse numbers into the rms. Turns are counted in any case"),
    _honoured("EQUAD=T2EQUAD EFAC=T2EFAC TNGLOBALEF TNGLOBALEQ TNEF TNEQ TNSQ ECORR=TNECORR",
              "See [Errors](#errors)"),
    _warned("DSHK D_AOP PMRV PMRA2 PMDEC2 PMELONG2 PMELAT2 PMLAMBDA2 PMBETA2 COORD=COOR",
            "tempo2's further astrometry, and tempo's B1950 positions"),
    _warned("NO_SS_SHAPIRO DMASSPLANET# DPHASEPLANET# EPHEM_FILE=EPH_FILE EOP_FILE CLK_CORR_CHAIN "
            "TELX* TELY* TELZ* TEL_* STEL_* TELEPOCH", "Another solar system, clock or telescope"),
    _warned("FDDC FDDI DMX1_# DMVAR1 DMVAR2 XMX* SX_# SXR1_# SXR2_# SXER_# NE_SW_* SOLARN0_# "
            "CHROMX* WAVDM* WAVE_SCALE GAUS* TNSHAPELETEVENT",
            "Other models of dispersion, scattering and the solar wind"),
    _warned("PB_3 A1_3 ECC_3=E_3 T0_3 OM_3 BPJ* FBJ_# TFBJ_# OM2DOT OMDOT# XDOT# EDOT# A2DOT ORBPX "
            "PAASCNODE SHAPHOF COTCHI0 AFAC BP BPP SORBIFUNC ORBIFUNC#",
            "Third orbits, and orbital terms that PINT lacks"),
    _warned("GW* CGW_* QUAD* QIFUNC* SQIFUNC* NUDOT_* IPERHARM",
            "Gravitational waves, switches of spin-down, and folding at a harmonic"),
    _warned("PHIMIN TNSECORR ADDTNGLOBALEQ WHITE_NOISE_MODEL DCOVFILE", "Other weights"),
    _idle("NITS CHI2 CHI2R INFO NPRNT=NPRN IBOOT GAIN ROBUST CONSTRAIN* AVERAGERES REFPHS TZR* "
          "PHOFF NSPAN TSPAN HEAD PLAN DMX DMX1 DMXFIX DMXEP_# DMXF1_# DMXF2_#",
          "They steer or record a fit, or set the zero of phase"),
    _idle("TIMEEPH T2CMETHOD DILATEFREQ", "Conventions that differ by tens of ns"),
    _idle("RNAMP RNIDX TCORR TNRED* TNDM* TNCHROMAMP TNCHROMGAM TNCHROMC TNSW* TNBAND* "
          "TNGROUPNOISE TNSUBTRACT* _CM", "Models of noise, which is what kfcore measures"),
    _idle("DMDATA DMRES DMEFAC DMEQUAD DMJUMP", "Of wideband data, only the TOAs are used"),
    _idle("S# S#G W50 W10 DIST* TYPE ASSOC SURVEY SPINDX TAU_SC RM NGLT BINCOMP GL GB",
          "The pulsar catalogue's descriptions"),
)
_TIM = (
    _honoured("FORMAT INCLUDE SKIP NOSKIP END INFO",
              "tempo2 keeps `END`, `TIME` and the settings below to the file that gives them. "
              "tempo and PINT carry them into and out of included files"),
    _honoured("TIME PHASE", "They accumulate. tempo2's `PHASE` acts by date, and not by line"),
    _honoured("JUMP", "The offset of each block is estimated, unless the par file gives it"),
    _honoured("EFAC EQUAD SIGMA ESET EFLOOR EMIN EMAX T2EFAC T2EQUAD GLOBAL_EFAC",
              "See [Errors](#errors)"),
    _honoured("FMIN FMAX MODE", "Limits on radio frequency, and whether `TRES` is weighted"),
    _warned("PHA1 PHA2 EMAP ZAWGT DITHER SIM SEARCH OFFSET", "tempo's other cuts, and its trials"),
    _idle("TRACK PROFILE_DIR", "Turns are counted in any case, and no profile is read"),
)
_FLAGS = (
    _honoured("-pn -pnadd", "Pulse numbers"),
    _honoured("-to -addsat", "Seconds added to the site's time"),
    _honoured("-padd -radd -phase",
              "Turns, seconds and turns added to the phase, before the nearest pulse is taken"),
    _honoured("-dm -dmo",
              "In tempo2, the TOA's own DM and an offset to it. Otherwise a warning, though "
              "tempo's DM column counts under `NDDM 1`"),
    _honoured("-tobs", "Divides `TNSQ`"),
    _warned("-ddm -telx -tely -telz", "PINT's record of the DM column, and a spacecraft's place"),
    _idle("-dme -pp_dm -pp_dme -snr -gof -wt -flux -fluxe -length", "Measurements of a profile"),
)
# fmt: on
RULES: dict[Place, tuple[Rule, ...]] = {"par": _PAR, "tim": _TIM, "flag": _FLAGS}


@cache
def _spellings(place: Place) -> tuple[re.Pattern[str], list[tuple[str | None, Outcome]]]:
    """One group for each spelling, with the usual name if it is another. Plain ones come first."""
    found = [
        (spelling, name.split("=")[0] if index else None, rule.outcome)
        for rule in RULES[place]
        for name in rule.names.split()
        for index, spelling in enumerate(name.split("="))
    ]
    found.sort(key=lambda item: ("#" in item[0] or "*" in item[0], item[1] is None))
    groups = "|".join(f"({spelling})" for spelling, _, _ in found)
    pattern = re.compile(groups.replace("*", r"\w*").replace("#", "[0-9]{1,9}"))
    return pattern, [item[1:] for item in found]


@lru_cache(maxsize=4096)
def look_up(place: Place, key: str) -> tuple[str, Outcome | None]:
    """The usual spelling of a key, and what becomes of it."""
    pattern, meanings = _spellings(place)
    if not (match := pattern.fullmatch(key)) or not match.lastindex:
        return key, None
    usual, outcome = meanings[match.lastindex - 1]
    if usual and "#" in usual:
        usual = usual.replace("#", str(int(re.sub(r"\D", "", key))))
    return usual or key, outcome
