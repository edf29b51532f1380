"""The checks on an integral must catch what its panels and samples miss."""

import math

import numpy as np
import pytest

from archdep.errors import NotConvergedError, TooLargeError
from archdep.formalisms import lifetimes
from archdep.formalisms.rbd.breakpoints import breakpoints
from archdep.solvers.budget import Budget
from archdep.solvers.quadrature import Course, integrals_up_to
from archdep.solvers.scheduled import Integrand
from archdep.solvers.summation import summation_rule
from archdep.solvers.timetable import Schedule
from archdep.system.distributions import Fixed, Hyperexponential, Lognormal
from archdep.system.model import Unit
from tests.support.helpers import near


def test_a_witness_finds_the_mass_that_no_node_sees():
    life, end = Hyperexponential(((0.02, 2.0), (0.98, 1e7))), np.array([87_600.0])
    mass = lifetimes.chances(life, end)[1]

    def found(witnesses):
        return integrals_up_to(lambda times: lifetimes.density(life, times), end, 1e-7, (), witnesses)

    assert found(()) < 0.9 * mass
    assert found(lifetimes.witnesses([life])) == near(mass)


def test_a_witness_finds_the_periods_that_no_sample_sees():
    life = Lognormal(31_234.5, 1e-3)
    integrand = Integrand(lambda moments: lifetimes.density(life, moments.times), {Schedule((1.0,)): []}, [], Budget())
    assert integrand.up_to(np.array([1e6])) < 0.5
    integrand.witnesses.extend(lifetimes.witnesses([life]))
    assert integrand.up_to(np.array([1e6])) == near([1])


def test_a_witness_that_cannot_be_met_gives_no_number():
    def leaking(moments):
        return Course.toggling(
            np.array([np.exp(-moments.times), -np.expm1(-moments.times)]), np.exp(-moments.times) / 2
        )

    with pytest.raises(NotConvergedError):
        integrals_up_to(lambda times: np.exp(-times), np.ones(1), 1, (), [leaking])


@pytest.mark.parametrize("count", [1, 34, 35, 1000, 10**9])
def test_the_sum_of_cubes(count):
    numbers, rule = summation_rule(count)
    assert (numbers + 1) ** 3 @ rule[:, 0] == near((count * (count + 1) // 2) ** 2, 1e-12)


WINDOW = Unit(name="w", component="w", failure_rate=0.1, lifetime=Fixed(10), repair_rate=1, repair_time=Fixed(1))
BOARD = Unit(
    name="b", component="b", failure_rate=2e-6, lifetime=Hyperexponential(((0.5, 1e-4), (0.5, 1e6))), replace_every=7
)


def test_breakpoints_let_a_plain_integral_follow_each_renewal():
    assert breakpoints([WINDOW], 25) == [10, 11, 21, 22]
    assert breakpoints([WINDOW], math.inf) == [10, 11]
    marks = breakpoints([BOARD], 70)
    found = integrals_up_to(lambda times: lifetimes.density(BOARD.lifetime, times % 7), np.array([70.0]), 0, marks)
    assert found == near([10 * (1 - math.exp(-7e-6) / 2)])


@pytest.mark.parametrize("end", [1e9, math.inf])
def test_too_many_breakpoints(end):
    with pytest.raises(TooLargeError):
        breakpoints([BOARD], end)
