"""The outside solvers, by the names under which users ask for them."""

from pmopt.solvers import cbc, cpsat, mpsolver
from pmopt.solvers.model import Adapter

ADAPTERS: dict[str, Adapter] = {"cbc": cbc.solve, "cpsat": cpsat.solve, "scip": mpsolver.solve_with_scip}
