"""The algebra, the mechanics, the components and the World. Only the names here are public."""

from polhode.engine.algebra.elements import PSEUDOSCALAR, Bivector, Multivector, Vector
from polhode.engine.algebra.matrix import Matrix
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.component import Component
from polhode.engine.components.ball_joint import BallJoint
from polhode.engine.components.body import AngularState, Particle, RigidBody
from polhode.engine.components.collisions import Collisions, Kinematic
from polhode.engine.components.contact import Collider, Ground
from polhode.engine.components.damping import Damping, Drag
from polhode.engine.components.force import Force
from polhode.engine.components.gear import Gear
from polhode.engine.components.gravity import CentralForce, Gravity, GravityGradient
from polhode.engine.components.joints import CylindricalJoint, Hinge, PlanarJoint, Slider, UniversalJoint, Weld
from polhode.engine.components.noise import Noise
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.profile import TorqueProfile
from polhode.engine.components.solver_settings import SolverSettings
from polhode.engine.components.spacecraft import AttitudeController, EnergyDamper, ReactionWheels
from polhode.engine.components.spring import Spring
from polhode.engine.components.static import Static
from polhode.engine.components.strut import Rope, Strut
from polhode.engine.components.thruster import Thruster
from polhode.engine.components.torque import Torque
from polhode.engine.components.visual import Visual
from polhode.engine.ecs.balance import Energy
from polhode.engine.ecs.body import Body
from polhode.engine.ecs.columns import Bodies
from polhode.engine.ecs.drift import Drift
from polhode.engine.ecs.free_body import Wrench
from polhode.engine.ecs.joint_array import JointArray
from polhode.engine.ecs.queries import Hit
from polhode.engine.ecs.robot import Robot
from polhode.engine.ecs.robot_builder import spawn_robot
from polhode.engine.ecs.trajectory import Trajectory
from polhode.engine.ecs.world import World
from polhode.engine.files.solids import read_mesh, read_point_masses
from polhode.engine.files.urdf import read_urdf
from polhode.engine.fitting.flight import Flight, fit_flights
from polhode.engine.inertia.compound import Compound, Part
from polhode.engine.inertia.height_field import HeightField
from polhode.engine.inertia.hollow import Bowl, Tube
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.mesh import Mesh
from polhode.engine.inertia.moments import Moments
from polhode.engine.inertia.shapes import Box, Capsule, Cone, Cylinder, Disk, Ellipsoid, Rod, Shape, Sphere, Torus
from polhode.engine.laws.load import Load
from polhode.engine.laws.state import State
from polhode.engine.mechanics.frames import Frame
from polhode.engine.mechanics.free import FreeMotion, spin_stability
from polhode.engine.schedule import TickError
from polhode.engine.storage.contacts import Contact
from polhode.engine.storage.stats import SolverStats

__all__ = [
    "PSEUDOSCALAR",
    "AngularState",
    "AttitudeController",
    "BallJoint",
    "Bivector",
    "Bodies",
    "Body",
    "Bowl",
    "Box",
    "Capsule",
    "CentralForce",
    "Collider",
    "Collisions",
    "Component",
    "Compound",
    "Cone",
    "Contact",
    "Cylinder",
    "CylindricalJoint",
    "Damping",
    "Disk",
    "Drag",
    "Drift",
    "Ellipsoid",
    "Energy",
    "EnergyDamper",
    "Flight",
    "Force",
    "Frame",
    "FreeMotion",
    "Gear",
    "Gravity",
    "GravityGradient",
    "Ground",
    "HeightField",
    "Hinge",
    "Hit",
    "Inertia",
    "JointArray",
    "Kinematic",
    "Load",
    "Matrix",
    "Mesh",
    "Moments",
    "Multivector",
    "Noise",
    "Part",
    "Particle",
    "Pivot",
    "PlanarJoint",
    "ReactionWheels",
    "RigidBody",
    "Robot",
    "Rod",
    "Rope",
    "Rotor",
    "Shape",
    "Slider",
    "SolverSettings",
    "SolverStats",
    "Sphere",
    "Spring",
    "State",
    "Static",
    "Strut",
    "Thruster",
    "TickError",
    "Torque",
    "TorqueProfile",
    "Torus",
    "Trajectory",
    "Tube",
    "UniversalJoint",
    "Vector",
    "Visual",
    "Weld",
    "World",
    "Wrench",
    "fit_flights",
    "read_mesh",
    "read_point_masses",
    "read_urdf",
    "spawn_robot",
    "spin_stability",
]
