"""Final states from an independent integration: the textbook vector equations under SciPy's DOP853, rtol 3e-14.

Triples run (23, 31, 12), Ω is in the body frame, and quaternions are (w, x, y, z).
"""

from dataclasses import dataclass, field

from polhode.engine import (
    AngularState,
    Bivector,
    Damping,
    Gravity,
    Moments,
    Pivot,
    RigidBody,
    Rotor,
    Torque,
    Vector,
    World,
)
from polhode.systems import physics


@dataclass
class Case:
    moments: tuple
    omega: tuple
    seconds: float
    ticks: int
    tolerances: dict  # in radians, for each order
    final_omega: tuple
    final_quaternion: tuple
    loads: list = field(default_factory=list)
    mass: float = 1.0
    quaternion: tuple = (1, 0, 0, 0)

    @property
    def final_rotor(self):
        return Rotor.from_quaternion(self.final_quaternion, scalar_first=True)

    def world(self, order=2, ticks=None):
        world = World(self.seconds / (ticks or self.ticks), physics(order=order))
        i23, i31, i12 = self.moments
        rotor = Rotor.from_quaternion(self.quaternion, scalar_first=True)
        body = RigidBody(Moments(i23=i23, i31=i31, i12=i12), self.mass, rotor=rotor)
        world.spawn(body, AngularState(Bivector.from_array(self.omega)), *self.loads)
        return world


_TORQUE = Bivector(e23=0.3, e31=-0.2, e12=0.5)
CASES = {
    "middle plane flips": Case(
        (1.0, 2.0, 2.5),
        (0.1, 6.0, 0.1),
        60,
        14400,
        {2: 1e-09},
        (1.842163853946616, -5.5609934816378255, 1.6482882429447452),
        (-0.0401829585320989, -0.21394978679340215, -0.17680676476713603, -0.9598698799875137),
    ),
    "symmetric disk": Case(
        (1.0, 1.0, 2.0),
        (0.3, 1.0, 7.0),
        20,
        4800,
        {2: 1e-09},
        (-1.0395837316415588, 0.0962583238280107, 7.0),
        (0.290954503097958, -0.03460903802195127, 0.05129973035916738, 0.954733485994543),
    ),
    "Hairer-Vilmart body": Case(
        (0.6, 0.8, 1.0),
        (3.0, 0.5, -0.9),
        10,
        2400,
        {2: 1e-09},
        (2.943270847530349, -0.8693302462913558, 0.7795549814818739),
        (-0.7360613641608041, -0.5707869512403384, -0.2993885718307921, -0.20683908610466833),
    ),
    "fast spin, long tick": Case(
        (1.0, 2.0, 2.5),
        (50.0, 20.0, 500.0),
        1,
        60,
        {2: 1e-08},
        (-18.13475335536557, -60.47062163654336, 498.2600680602535),
        (0.7828981300751598, -0.05837914034550658, 0.041418369055245235, -0.6180185374259749),
    ),
    "pencil": Case(
        (0.0001, 1.0, 1.00005),
        (3.0, 1.0, 2.0),
        10,
        2400,
        {2: 1e-09},
        (2.8689719207646265, -1.593086104305599, -1.5691495954043027),
        (-0.03001506088272313, 0.18142445474848676, -0.7952402586757086, 0.5777345362022362),
    ),
    "dust grain": Case(
        (1e-18, 2e-18, 2.5e-18),
        (1.0, 2.0, 3.0),
        10,
        2400,
        {2: 1e-09},
        (0.826879824445121, 2.115278854876676, 2.957530083576419),
        (0.4944643033424022, -0.08550530742850583, -0.41396045938802184, -0.7594936689564487),
    ),
    "torque fixed in the body": Case(
        (1.0, 2.0, 2.5),
        (1.0, 2.0, 3.0),
        5,
        1200,
        {2: 2e-05, 4: 1e-09},
        (1.4893593648519605, -1.0585611263536236, 4.19731053108576),
        (-0.8549318626400114, 0.24306516529358993, -0.06631645566525668, -0.4534456564701867),
        [Torque(body=_TORQUE)],
    ),
    "torque fixed in space": Case(
        (1.0, 2.0, 2.5),
        (1.0, 2.0, 3.0),
        5,
        1200,
        {2: 2e-05, 4: 1e-09},
        (1.6113150383778307, -2.1685600857382723, 3.874904952956008),
        (-0.8298356325071219, 0.20052149547310302, -0.002091914050198341, -0.5207298500857637),
        [Torque(space=_TORQUE)],
    ),
    "viscous damping": Case(
        (1.0, 2.0, 2.5),
        (1.0, 2.0, 3.0),
        5,
        1200,
        {2: 2e-05, 4: 1e-09},
        (-0.7927943834744952, 0.6123440075597033, 2.16574185110227),
        (0.59165176953358, -0.08646921979766177, 0.35249373079297325, 0.7198745914303535),
        [Damping(0.2)],
    ),
    "heavy top": Case(
        (0.002, 0.002, 0.003),
        (0.0, 0.0, 40.0),
        10,
        2400,
        {2: 0.005, 4: 5e-06},
        (1.5529153795219923, -0.31904390983375674, 40.0),
        (0.5121050863849016, 0.2614292859007397, 0.03124884178938875, 0.817573616782589),
        [Gravity(Vector(0, 0, -9.81)), Pivot(Vector(0, 0, -0.06))],
        0.5,
        (0.9689124217106447, 0.24740395925452294, 0, 0),
    ),
}
FREE = {name: case for name, case in CASES.items() if not case.loads}
