"""Published materials, in any unit of stress."""

import math

from viscofem import checks
from viscofem.materials.energies import lopez_pamies
from viscofem.materials.material import Branch, Material
from viscofem.materials.viscosities import kumar_lopez_pamies

_PSI = 6894.757293168361
_PASCALS = {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "N/m2": 1, "N/mm2": 1e6, "bar": 1e5}
_PASCALS |= {"psi": _PSI, "ksi": 1e3 * _PSI}


def _kilopascal_in(unit: str | float) -> float:
    if isinstance(unit, str):
        return 1e3 / _PASCALS[checks.choice(unit.replace("^", ""), "stress_unit", _PASCALS, "unit")]
    return 1e3 / checks.number(unit, "stress_unit", above=0)


def vhb4910(stress_unit: str | float, bulk_modulus: float = math.inf) -> Material:
    """3M's acrylic VHB 4910, from Table 1 of Lefèvre, Sozio and Lopez-Pamies (2024). Time is in seconds.

    `stress_unit` is a name such as "kPa", or the unit's size in pascals. `bulk_modulus` is in that unit.
    """
    kpa = _kilopascal_in(stress_unit)
    branch = Branch(
        lopez_pamies(mu=[5.42 * kpa, 20.78 * kpa], alpha=[-10, 1.948]),
        kumar_lopez_pamies(
            eta0=7014 * kpa, eta_inf=0.1 * kpa, k1=3507 * kpa, k2=kpa**-2, beta1=1.852, beta2=0.26
        ),
    )
    return Material(lopez_pamies(mu=[13.54 * kpa, 1.08 * kpa], alpha=[1, -2.474]), [branch], bulk_modulus)


PRESETS = {"vhb4910": vhb4910}
