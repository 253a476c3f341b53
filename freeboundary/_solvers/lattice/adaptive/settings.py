"""The settings that steer the adaptive march. A constant of one formula is kept beside it.

None of them decides what counts as accurate: `Goal.tolerance` does. They steer the work towards it.
`python -m benchmarks heuristics` switches off each one that can be switched off, and shows what it
buys. One that buys neither 20% nor a right answer is to be deleted.
"""

from dataclasses import dataclass

from ..boundary import POINTS


@dataclass(frozen=True)
class MarchSettings:
    """The march's tuning constants. Each comment covers the fields down to the next comment."""

    # ---- The length of a stage

    #: The first stage ends at first_stage·(the first wanted τ). It resolves the horizon's kinks
    #: poorly, and what that leaves is in proportion to its duration.
    first_stage: float = 1e-3
    #: Where the terms change faster than that, first_stage_trials shorter ones are tried. They
    #: reach a horizon of 1e10 times the prior's samples.
    first_stage_trials: int = 11
    #: The first stage is long enough that √duration ≥ first_deviation_nodes·dw, however wide its
    #: patch.
    first_deviation_nodes: int = 4
    #: With a payment at the horizon, the first stage ends at terminal_step·(the first wanted τ).
    #: Not stopping within it loses about (running loss)·duration^1.5.
    terminal_step: float = 1e-4
    #: end ≤ run_up_ratio·start for a stage before the first wanted τ.
    run_up_ratio: float = 6.0
    #: end ≤ wanted_ratio·start for a stage after it.
    wanted_ratio: float = 3.0
    #: wanted_ratio holds in the run-up too, while every region is narrower than narrow·√τ. Such a
    #: region may grow like τ², and would outgrow its span.
    narrow: float = 1.5
    #: The next duration is this one times duration_safety·norm^(-1/8), where norm is the error in
    #: time over what is allowed. That factor is kept between the next two.
    duration_safety: float = 0.8
    least_duration_factor: float = 0.2
    most_duration_factor: float = 8.0
    #: Where the time scale has fallen by a factor f in a stage, the next duration is also
    #: multiplied by max(f, least_fall). Otherwise every other attempt near the top would fail.
    least_fall: float = 0.0
    #: A brief stage's tolerance is multiplied by min(usual_duration·(time scale)/duration,
    #: most_brevity), if that is above 1. Its errors are still counted in full in `error`.
    usual_duration: float = 0.1
    most_brevity: float = 20.0
    #: If the finest nodes that the work allows leave an error above unresolved·(what is allowed),
    #: the stage is done again with unresolved_factor·duration, for which finer nodes are cheaper.
    unresolved: float = 3.0
    unresolved_factor: float = 0.4
    #: duration ≥ shortest_stage·τ. A change of the regions is placed to within that.
    shortest_stage: float = 1e-3
    #: A stage is lengthened by up to this factor to reach the first wanted τ, or the top.
    stretch: float = 1.15
    #: The domain is laid out for paths that set out lead·(the terms' time scale) before the top.
    lead: float = 16.0
    #: A slice that is left out of the polynomial in time may be missed by tolerance·peak·(left_out
    #: + node_errors·(the nodes' norm)). Leaving one out overstates the error, and the nodes' own
    #: error is not smooth in time.
    left_out: float = 4.0
    node_errors: float = 3.0
    #: An edge may be missed by edge_tolerances·tolerance·(its region's width). With smooth pasting,
    #: that changes the value only to second order.
    edge_tolerances: float = 100.0
    #: If an edge's error is above rough_edge·(its region's width), the edges whose `Domain.weight`
    #: is below far_weight may be dropped. They lie three standard deviations beyond the range.
    rough_edge: float = 3e-4
    far_weight: float = 0.01
    #: Errors at τ are judged against at least peak_share·(the plain lattice's largest premium
    #: between τ and τ + look_ahead·top). Otherwise a region that is being born would need endless
    #: digits.
    peak_share: float = 0.1
    look_ahead: float = 1 / 32
    #: In the run-up they are judged against its largest premium from run_up_window·start to start,
    #: the first wanted τ. That holds at least one of the times that it has kept.
    run_up_window: float = 0.8
    #: Work is counted in rough nanoseconds, and not timed, so that answers can be repeated. After a
    #: block has spent W, one attempt at a patch may take attempt_work·max(1 - W/block_work,
    #: least_share).
    attempt_work: float = 1.2e8
    #: Once W > block_work, no stage is done again.
    block_work: float = 3e9
    least_share: float = 0.02
    #: While W < early_share·block_work, a stage that may be shortened gets only
    #: early_share·attempt_work, as shortening is cheaper than much finer nodes.
    early_share: float = 0.2
    #: Once W > hopeless·block_work, stages no longer end at the reward's features in time. A reward
    #: with thousands of them would otherwise take a stage for each.
    hopeless: float = 2.0
    #: The work of a stage's survey and checks, beside its patches.
    stage_work: float = 4e6

    # ---- The nodes of a stage

    #: dw ≤ √τ/nodes_per_deviation.
    nodes_per_deviation: float = 12.0
    #: dw ≤ 1/(nodes_per_decay·√(2·discount)), as discounting makes a premium decay over that root.
    nodes_per_decay: float = 8.0
    #: dw ≤ 1/(nodes_per_drift·|drift|), which keeps the step's probabilities positive.
    nodes_per_drift: float = 4.0
    #: If the work does not allow that, |drift|·ds ≤ most_drift·dw keeps the step stable.
    most_drift: float = 0.7
    #: A premium has fallen to 1e-14 of itself after spread_deviations·√duration or, with
    #: discounting, after spread_decays of its e-folds.
    spread_deviations: float = 7.8
    spread_decays: float = 32.0
    #: In the run-up only a stage's end counts. By then a region narrower than
    #: relaxed_width·√duration no longer depends on its start, so the nodes need not resolve that.
    relaxed_width: float = 0.5
    #: The slices are relaxed apart only if that takes under worth_relaxing·duration in all. They
    #: share the stage's work, so any nearer to the whole they would get too coarse nodes.
    worth_relaxing: float = 0.75
    #: A region up to width_slack times wider than was thought has still relaxed well enough.
    width_slack: float = 1.2
    #: A limit on the widenings of a span. By then it has long covered the domain.
    most_widenings: int = 40
    #: The survey of the first stage begins at τ = earliest_survey·(its end), as a reward may be
    #: singular at the horizon.
    earliest_survey: float = 1e-3
    #: dw ≤ (a region's width)/nodes_across. The coarser march's boundary fit, of `POINTS` nodes,
    #: then stops short of a kink in the middle.
    nodes_across: int = 3 * (POINTS + 3)
    #: The nodes beyond a region. A pinned kink needs nine.
    margin_nodes: int = 12
    #: A boundary is given room to move by usual_move·√duration. More costs a second attempt.
    usual_move: float = 1.0
    #: Where a region has run out of nodes, its span grows by widening·min(its length, the spread).
    widening: float = 0.5
    #: A stage has at least this number of strides, each of 9 fine steps or 4 coarse ones.
    fewest_strides: int = 2
    #: The two marches of a patch have at least this number of nodes in common.
    fewest_common_nodes: int = 14
    #: The most nodes in a patch.
    most_nodes: int = 12_000
    #: dw ≥ finest_spacing·|w|, in a patch and in a scan. Rounding would swamp finer nodes.
    finest_spacing: float = 1e-13
    #: A march's work is (update_work·nodes + step_work)·steps + node_work·nodes + run_work.
    update_work: float = 0.4
    step_work: float = 150.0
    node_work: float = 1500.0
    run_work: float = 2e6
    #: The next dw is this one times (spacing_safety/norm)^(1/4), where norm is the error over what
    #: is allowed. That factor is kept between the next two.
    spacing_safety: float = 0.5
    least_spacing_factor: float = 0.5
    most_spacing_factor: float = 4.0
    #: A change of the regions is not closed in on where `Domain.weight` is below this.
    significant_weight: float = 1e-6
    #: The reward's polynomials in time may miss it by misfit_share·(the error allowed).
    misfit_share: float = 0.1

    # ---- The estimates of error

    #: A difference below roundings·(the reward's rounding) is neither an error nor a kink.
    roundings: float = 100.0
    #: With smooth pasting, the premium grows at least fourfold from the outermost node to the next.
    #: With less than smooth_growth, the boundary lies on a jump or a kink.
    smooth_growth: float = 3.0
    #: A kink whose region is narrower than resolved_kink_nodes·dw may be missed by both marches.
    resolved_kink_nodes: float = 6.0
    #: An edge's error is judged against min(its region's width, widest_region·√τ).
    widest_region: float = 10.0
    #: The cells across the range in a block's table of errors.
    cells: int = 128
    #: The error at a node is the largest over this number of nodes. A difference of two marches has
    #: zeros at which the error has none.
    envelope_nodes: int = 5
    #: The points that are compared in each run of a slice that is left out.
    test_points: int = 200
    #: An edge with less `Domain.weight` than this is as good as infinite.
    out_of_sight: float = 1e-10

    # ---- The survey, and the guidance from the plain lattice

    #: The points of a scan: across the domain, and across each window after that.
    first_scan_points: int = 1537
    zoom_points: int = 257
    #: With more rough places than this at one time, they are not looked into.
    most_windows: int = 48
    #: A rough stretch is cut into pieces of this number of points, so that each zoom gains.
    longest_rough_place: int = 48
    #: The reward is rough where |fourth difference| > roughness·|second difference|.
    roughness: float = 0.25
    #: A zoom ends once this number of points lie within half of a kink's region.
    resolved_scan_points: int = 8
    #: A zoom also goes on until the kink's second difference exceeds stands_out·(those beside it),
    #: as no smooth bend's does.
    stands_out: float = 16.0
    #: A second difference below faint·(the largest) is no part of a kink. A premium goes like its
    #: square.
    faint: float = 1e-6
    #: A kink passes for a layer if the gains beside it are as they should be, to within
    #: layer_slack·|drift|·(the jump in slope). One that moves no faster than layer_slack·|drift|
    #: stays within its span while it relaxes.
    layer_slack: float = 0.05
    #: The reward's slope in time is a difference over instant·duration.
    instant: float = 1e-4
    #: The terms are smooth over a stage if the dense output's polynomial misses the reward by at
    #: most smooth_in_time·(its change), and the cost by at most smooth_in_time·(its size).
    smooth_in_time: float = 3e-6
    #: A misfit above abrupt·(what is allowed) shows a feature in time, and not a slow change.
    abrupt: float = 1000.0
    #: A change within briefest·top is a jump.
    briefest: float = 1e-12
    #: A kink that passes a node is no feature in time. It is looked for within kink_nodes of a
    #: rough place, at kink_times times.
    kink_nodes: int = 2
    kink_times: int = 48
    #: The plain lattice's regions guide the march if they span guiding_nodes, and come after its
    #: first guiding_steps. Their tails end at guiding_tail·(its largest premium).
    guiding_nodes: int = 12
    guiding_steps: int = 16
    guiding_tail: float = 1e-10


SETTINGS = MarchSettings()
