"""Everything that a plugin imports."""

from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.algebra.duality import dual_bound
from commonwatt.algebra.expression import Constraint, Expression
from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.community.books import Community
from commonwatt.community.feeder import Feeder
from commonwatt.community.rule import SharingRule, SharingTerms, Trade
from commonwatt.control.controller import Bank, Controller, Moment, Past, Prices, Setpoint
from commonwatt.errors import BackendError, InfeasibleError, InputError, SolverError, UnboundedError, suggest
from commonwatt.fields.days import Months, Weekdays, choose_days
from commonwatt.fields.model import Count, DataFile, Efficiency, Many, Model, NonNegative, Number, Positive, Share
from commonwatt.fields.series import FileSeries, Quantity, Series
from commonwatt.fields.timeline import Slots, Timeline
from commonwatt.fields.window import Window, window_minutes
from commonwatt.home.backup import Backup
from commonwatt.home.construction import Home
from commonwatt.home.context import Context, errors_under
from commonwatt.home.equipment import Appliance, Generation, PVModel, Ratings, Storage, StorageModel
from commonwatt.home.ownership import Grant, Ownership
from commonwatt.home.pricing import PriceLimits, PricingRule, Usage
from commonwatt.home.rated import Inverter, Rated, Wind
from commonwatt.hookspecs import API_VERSION, hookimpl
from commonwatt.planning.agent import Agent
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.planning.street import Street
from commonwatt.reading import stamped
from commonwatt.reading.reader import Channel, Reader, Recording, Role, Source, Stamps
from commonwatt.solving.backend import Backend, CancelSignal, CompactHome, Response, Solution, SolveRequest, SolveStatus
from commonwatt.solving.meter import Hinge, Meter, MeterTerms
from commonwatt.solving.solver import Answer, Solver

__all__ = [
    "API_VERSION",
    "FEASIBILITY_TOLERANCE",
    "Agent",
    "Answer",
    "Appliance",
    "Backend",
    "BackendError",
    "Backup",
    "Bank",
    "Bools",
    "CancelSignal",
    "Channel",
    "Community",
    "CompactHome",
    "Constraint",
    "Context",
    "Controller",
    "Count",
    "DataFile",
    "Efficiency",
    "Expression",
    "Feeder",
    "FileSeries",
    "Floats",
    "Generation",
    "Grant",
    "Hinge",
    "Home",
    "InfeasibleError",
    "InputError",
    "Ints",
    "Inverter",
    "Many",
    "Meter",
    "MeterTerms",
    "Model",
    "Moment",
    "Months",
    "NonNegative",
    "Number",
    "Ownership",
    "PVModel",
    "Past",
    "Positive",
    "PriceLimits",
    "Prices",
    "PricingRule",
    "Problem",
    "ProblemBuilder",
    "Quantity",
    "Rated",
    "Ratings",
    "Reader",
    "Recording",
    "Response",
    "Role",
    "Series",
    "Setpoint",
    "Share",
    "SharingRule",
    "SharingTerms",
    "Slots",
    "Solution",
    "SolveRequest",
    "SolveStatus",
    "Solver",
    "SolverError",
    "Source",
    "Stamps",
    "Storage",
    "StorageModel",
    "Strategy",
    "Street",
    "Timeline",
    "Trade",
    "UnboundedError",
    "Usage",
    "Verdict",
    "Weekdays",
    "Wind",
    "Window",
    "choose_days",
    "dual_bound",
    "errors_under",
    "hookimpl",
    "stamped",
    "suggest",
    "window_minutes",
]
