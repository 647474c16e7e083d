"""What each edition of TA Luft decides, as data."""

from dataclasses import dataclass

from metprep.core.errors import look_up_choice

KAPPA = 0.4  # von Karman's constant
STANDARD_CORIOLIS = 1.1e-4  # 1/s

CLASS_NAMES = ("I", "II", "III/1", "III/2", "IV", "V")  # the codes 1 to 6
ROUGHNESS_CLASSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.5, 2.0)  # m
DISPLACEMENT_PER_ROUGHNESS = 6.0
SPEED_STEP_LIMITS = (1.3, 1.8, 2.3, 3.8, 5.4, 6.9, 8.4, 10.0)  # m/s, inclusive; step 9 is open
REQUIRED_AVAILABILITY = 0.9
WEAK_WIND_SPEED = 1.0  # m/s
WEAK_WIND_SHARE = 0.2  # from this share on, class statistics must not be used

DEFAULT_RULES = "ta-luft-2021"
DEFAULT_SEED = 11111  # AUSTAL's
DEFAULT_HEIGHTS = (
    0, 3, 6, 10, 16, 25, 40, 65, 100, 150, 200, 300, 400, 500, 600, 700, 800, 1000, 1200, 1500,
)  # fmt: skip


class _Default(str):
    """A default that can be told from the same word in the user's own call."""


# The default of `rules` beside a project, whose file name then chooses the edition.
RULES_BY_DEFAULT: str = _Default(DEFAULT_RULES)


@dataclass(frozen=True)
class Rules:
    """One edition of TA Luft."""

    obukhov_lengths: tuple[tuple[int, ...], ...]  # m; a row per class, a column per roughness class
    mixing_coriolis: float | None  # the f [1/s] of the stable mixing height; None is the site's
    lowest_mixing_height: float  # m
    wind: str  # the default wind model
    turbulence: str  # the default turbulence scheme


RULES = {
    "ta-luft-2021": Rules(
        obukhov_lengths=(
            (5, 7, 9, 13, 17, 28, 44, 60, 77),
            (25, 31, 44, 59, 81, 133, 207, 280, 358),
            (350, 450, 630, 840, 1160, 1890, 2950, 4000, 5110),
            (-37, -47, -66, -88, -122, -199, -310, -420, -536),
            (-15, -19, -27, -36, -49, -80, -125, -170, -217),
            (-6, -8, -11, -15, -20, -33, -52, -70, -89),
        ),
        mixing_coriolis=None,
        lowest_mixing_height=20.0,
        wind="two-layer",
        turbulence="vdi-2002-prfmod",
    ),
    "ta-luft-2002": Rules(
        obukhov_lengths=(
            (7, 9, 13, 17, 24, 40, 65, 90, 118),
            (25, 31, 44, 60, 83, 139, 223, 310, 406),
            (99999,) * 9,
            (-25, -32, -45, -60, -81, -130, -196, -260, -326),
            (-10, -13, -19, -25, -34, -55, -83, -110, -137),
            (-4, -5, -7, -10, -14, -22, -34, -45, -56),
        ),
        mixing_coriolis=1e-4,
        lowest_mixing_height=0.0,
        wind="ta-luft-2002",
        turbulence="vdi-2002",
    ),
}


def rules_named(rules: str) -> Rules:
    """The edition of that name."""
    return look_up_choice(RULES, rules, "rules")


def chosen_rules(rules: str | None) -> str | None:
    """The edition that the user named, if any."""
    return None if isinstance(rules, _Default) else rules


def edition_name(rules: str) -> str:
    """'TA Luft 2021'."""
    return rules.replace("ta-luft-", "TA Luft ")
