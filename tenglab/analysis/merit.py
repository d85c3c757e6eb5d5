"""The figures of merit of Zi et al., Nat. Commun. 6, 8376 (2015), doi:10.1038/ncomms9376.

The abstract bears out the split into a structural figure and the square of the charge density.
The factor 2 ε0 / (A x_max) has not been checked against the full text.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from tenglab.analysis.drawing import CHARGE, VOLTAGE
from tenglab.analysis.inputs import positive
from tenglab.model.teng import VACUUM_PERMITTIVITY
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.result import Result
from tenglab.trace import Curve


@dataclass(frozen=True, kw_only=True, repr=False)
class FiguresOfMerit(Result):
    kind = "merit"
    title = "Figures of merit"

    e_max: Annotated[Quantity, QuantityLabel("Most energy per cycle", "E_max")]
    """The most energy that a cycle can give: a bound for ideal switching."""
    fom_p: Annotated[Quantity, QuantityLabel("Performance figure of merit", "FOM_P")]
    """Performance: `fom_s * fom_m`, which needs no value for the charge density."""
    fom_s: Annotated[Quantity, QuantityLabel("Structural figure of merit", "FOM_S")]
    """Structural."""
    fom_m: Annotated[Quantity, QuantityLabel("Material figure of merit", "FOM_M")]
    """Material: the square of the surface charge density."""
    charge_density: Annotated[Quantity, QuantityLabel("Charge density", "σ")]
    q_sc: Annotated[Quantity, QuantityLabel("Short-circuit charge", "Q_sc")]
    v_oc: Annotated[Quantity, QuantityLabel("Open-circuit voltage", "V_oc")]
    v_prime: Annotated[Quantity, QuantityLabel("Reverse voltage", "V′")]
    best_cycle: Curve | None = None


def figures_of_merit(
    *,
    q_sc: Quantity | float,
    v_oc: Quantity | float,
    v_prime: Quantity | float,
    area: Quantity | float,
    stroke: Quantity | float,
    charge_density: Quantity | float | None = None,
) -> FiguresOfMerit:
    """From the largest short-circuit charge and open-circuit voltage over the `stroke`.

    Args:
        q_sc: The largest short-circuit charge, in C.
        v_oc: The largest open-circuit voltage, in V.
        v_prime: The size of the voltage back at the start of the stroke, with `q_sc` still
            transferred, in V. For contact-separation it is `q_sc / c_max`.
        area: The contact area, in m².
        stroke: The travel, in m.
        charge_density: Of the surface, in C/m². By default, `q_sc / area`.
    """
    q_sc, v_oc = positive(q_sc, "C", "charge"), positive(v_oc, "V", "open-circuit voltage")
    v_prime, area = positive(v_prime, "V", "voltage V'"), positive(area, "m²", "area")
    stroke = positive(stroke, "m", "stroke")
    transferred = q_sc / area
    warnings = []
    if charge_density is None:
        sigma = transferred
        warnings.append(
            "the charge density is taken as q_sc / area, which is its least value, so fom_m may "
            "read low and fom_s high; fom_p does not depend on it"
        )
    else:
        sigma = positive(charge_density, "C/m²", "charge density")
        if transferred.sigmas_from(sigma) > 2 and transferred.value > 1.001 * sigma.value:
            warnings.append(f"q_sc / area is {transferred}, above the charge density; check both")
    e_max = q_sc * (v_oc + v_prime) / 2
    fom_p = 2 * Quantity(VACUUM_PERMITTIVITY, "F/m") * e_max / (area * stroke)
    q = np.array([0, 0, 1, 1, 0]) * q_sc.value
    v = np.array([0, v_oc.value, 0, -v_prime.value, 0])
    return FiguresOfMerit(
        e_max=e_max,
        fom_p=fom_p,
        fom_s=fom_p / sigma**2,
        fom_m=sigma**2,
        charge_density=sigma,
        q_sc=q_sc,
        v_oc=v_oc,
        v_prime=v_prime,
        best_cycle=Curve("Cycle of most energy", q, v, CHARGE, VOLTAGE),
        warnings=tuple(warnings),
    )
