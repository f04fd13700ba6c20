"""Benders for a two-stage program: a stabilised loop, a tree, and a tree with integer recourse."""

from dataclasses import replace

from solver.answers.answer import STOPS, Answer, status_after
from solver.answers.trace import Trace
from solver.backends.milp import Milp
from solver.benders.method import solve_benders
from solver.benders.separator import CutSelector
from solver.errors import NumericalError
from solver.family import SolveContext
from solver.result import Status
from solver.stochastic.master import bounded_master, least_costs, with_estimates
from solver.stochastic.program import Evaluation, Program
from solver.stochastic.scenario_lps import UnboundedError, evaluator
from solver.stochastic.source import Partition, ProgramCuts
from solver.stochastic.stabilised import StabilisedLoop


def solve_two_stage(program: Program, context: SolveContext) -> tuple[Answer, Evaluation | None]:
    """The answer, whose point is a first stage, and the scenarios' evaluation at that point."""
    settings, partition = context.settings, Partition(program, context.parameters)
    with settings.clock.charge("subproblem"):
        if context.parameters.stabilise:
            master = with_estimates(program.first_stage, partition.sum(least_costs(program)))
        else:
            found = bounded_master(program, partition, settings.clock, settings.threads)
            if isinstance(found, str):
                return Answer(found), None
            master = found
    with evaluator(program, settings.clock, settings.threads, partition.scenarios) as evaluate:
        source = ProgramCuts(program, partition, evaluate)
        selector = CutSelector(master, partition.n_groups, context)
        relaxed = _without_incumbents(context) if program.has_integer_recourse else context
        answer = Answer("optimal")
        if context.parameters.stabilise:
            loop = StabilisedLoop(program, master, partition, source, selector, relaxed)
            answer = _run_loop(loop)
            if answer.status == "optimal":
                master = loop.lp.with_binding_cuts()
        needs_tree = program.first_stage.n_discrete or not context.parameters.stabilise
        if answer.status == "optimal" and needs_tree:
            answer = _after(answer, solve_benders(master, source, relaxed, selector=selector))
        if program.has_integer_recourse:
            return _with_integer_recourse(answer, master, source, selector, context)
    return _at_best(answer, source)


def _run_loop(loop: StabilisedLoop) -> Answer:
    status: Status
    try:
        status = loop.run()
    except STOPS as stop:
        status = status_after(stop)
    except UnboundedError:
        status = "unbounded"
    except NumericalError as error:
        return Answer("cut_error", message=str(error))
    return Answer(status, bound=None if status in ("infeasible", "unbounded") else loop.bound)


def _with_integer_recourse(
    relaxed: Answer, master: Milp, source: ProgramCuts, selector: CutSelector, context: SolveContext
) -> tuple[Answer, Evaluation | None]:
    """Search the tree again, now with MIPs for the candidates that the LPs cannot rule out.

    The relaxation's optimum is usually close to the best. With it as the incumbent from the start,
    few candidates need MIPs.
    """
    selector.note_best(None)
    unsolved = replace(relaxed, point=None, objective=None, best_seen=None)
    if relaxed.status != "optimal":
        return unsolved, None
    try:
        with context.settings.clock.charge("subproblem"):
            source.require_integer_recourse()
    except STOPS as stop:
        return replace(unsolved, status=status_after(stop)), None
    start = None if source.best is None else source.best[0]
    return _at_best(
        _after(relaxed, solve_benders(master, source, context, start, selector)), source
    )


def _after(earlier: Answer, later: Answer) -> Answer:
    """The answer of a later phase, with the bound and the nodes of a relaxation before it."""
    bounds = [each.bound for each in (earlier, later) if each.bound is not None]
    bound = None if later.status in ("infeasible", "cut_error") else max(bounds, default=None)
    return replace(later, bound=bound, nodes=earlier.nodes + later.nodes)


def _at_best(answer: Answer, source: ProgramCuts) -> tuple[Answer, Evaluation | None]:
    if source.best is None or answer.status == "unbounded":
        return replace(answer, point=None), None
    x, evaluation = source.best
    return replace(answer, point=x), evaluation


class _BoundsOnly(Trace):
    def add(
        self, bound: float | None, incumbent: float | None, pool: int, added: int, held: int
    ) -> None:
        super().add(bound, None, pool, added, held)


def _without_incumbents(context: SolveContext) -> SolveContext:
    """The context for solving a relaxation, whose solutions must not be shown as incumbents."""
    trace, settings = context.trace, context.settings
    settings = replace(settings, progress=settings.progress.bounds_only())
    return replace(context, trace=_BoundsOnly(**vars(trace)), settings=settings)
