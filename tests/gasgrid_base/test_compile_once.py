"""Leaving references uncounted must neither free an array that is in use nor keep one that is not."""

import sys

import numpy as np

from gasgrid_base.compile_once import Kernel


@Kernel
def first_of(pair):
    return pair[0]


@Kernel
def sum_of_tail(pair):
    tail, total = pair[1][1:], 0.0
    for k in range(len(tail)):
        total += tail[k]
    return total


@Kernel
def sum_through_a_call(pair):
    return first_of(pair)[0] + sum_of_tail(pair)


@Kernel
def everything(pair):
    return first_of(pair), sum_of_tail(pair) + sum_through_a_call(pair)


def counts_references(kernel):
    [translation] = kernel._callee.overloads.values()
    return translation.target_context.enable_nrt


def test_only_a_function_that_borrows_all_its_arrays_leaves_them_uncounted():
    pair = np.array([1.0, 2.0]), np.array([10.0, 20.0, 30.0])
    before = [sys.getrefcount(each) for each in pair]
    first, total = everything(pair)
    assert (first.tolist(), total) == ([1, 2], 50 + 51)
    del first
    assert [sys.getrefcount(each) for each in pair] == before
    assert [counts_references(each) for each in (first_of, sum_of_tail, sum_through_a_call)] == [True, False, True]
    assert not sum_of_tail.overloads  # no machine code of its own
