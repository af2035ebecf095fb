// One Gauss collocation step of the linearised rod, for any kind of Segment.
//
// Given θ and the stress n at the stages, a `sweep` integrates every other variable in turn and returns
// new values of those two. The step is the fixed point of that map: eight linear equations, solved directly.
//
// A kind of Segment provides `sweep`, and the map's columns `response_to_theta` and `response_to_stress`, which
// share a `Coupling`. Its `inner_determinant` is that of whatever a sweep solves for on the way.

// uses: shooting/gauss shooting/blocks shooting/parking

// A variation of the rod at a segment's end.
struct Variation {
    x: num,
    y: num,
    theta: num,
    m: num,
    nx: num,
    ny: num,
    w: num,
    qx: num,
    qy: num,
    sensed: num, // extended
}

// a + factor·b
fn variation_plus(a: Variation, factor: num, b: Variation) -> Variation {
    return Variation(
        a.x + times(factor, b.x), a.y + times(factor, b.y), a.theta + times(factor, b.theta),
        a.m + times(factor, b.m), a.nx + times(factor, b.nx), a.ny + times(factor, b.ny),
        a.w + times(factor, b.w), a.qx + times(factor, b.qx), a.qy + times(factor, b.qy),
        select(num(), a.sensed + times(factor, b.sensed), EXTENDED),
    );
}

// What the flow carries: q, and the sensed stress.
struct Carried {
    x: num,
    y: num,
    sensed: num, // extended
}

fn carried_plus(a: Carried, factor: num, b: Carried) -> Carried {
    return Carried(a.x + times(factor, b.x), a.y + times(factor, b.y), a.sensed + times(factor, b.sensed));
}

struct StageValues {
    theta: nums,
    stress: nums,
}

// What a sweep returns. The residual of the nonlinear equations has the same form.
struct SegmentResult {
    theta: nums,
    stress: nums,
    // A residual here is a source for the sweep.
    sensed: nums, // extended
    right: Variation,
    // As the segment's own cubics have it at the left end.
    left: Carried,
}

// The block LU factors of the fixed point's equations, with the stress eliminated first.
struct Factors {
    stress_inverse: Block,
    theta_inverse: Block,
    theta_by_stress: Block,
    stress_by_theta: Block,
    determinant: num,
}

// The column of the Schur complement for θ at one stage, and the stress that goes with it.
fn schur_column(segment: Segment, coupling: Coupling, stress_inverse: Block, theta_by_stress: Block, stage: u32) -> StageValues {
    let response = response_to_theta(segment, coupling, stage);
    let stress = apply(stress_inverse, response.stress);
    return StageValues(from_quad(UNIT[stage]) - response.theta - apply(theta_by_stress, stress), stress);
}

fn factorise(segment: Segment) -> Factors {
    let coupling = coupling_of(segment);
    let n = array(
        response_to_stress(segment, coupling, 0u), response_to_stress(segment, coupling, 1u),
        response_to_stress(segment, coupling, 2u), response_to_stress(segment, coupling, 3u),
    );
    let stress = invert(Block(
        from_quad(UNIT[0]) - n[0].stress, from_quad(UNIT[1]) - n[1].stress,
        from_quad(UNIT[2]) - n[2].stress, from_quad(UNIT[3]) - n[3].stress,
    ));
    let theta_by_stress = Block(n[0].theta, n[1].theta, n[2].theta, n[3].theta);
    set_aside(STRESS_INVERSE, stress.block);
    set_aside(THETA_BY_STRESS, theta_by_stress);
    let t = array(
        schur_column(segment, coupling, stress.block, theta_by_stress, 0u), schur_column(segment, coupling, stress.block, theta_by_stress, 1u),
        schur_column(segment, coupling, stress.block, theta_by_stress, 2u), schur_column(segment, coupling, stress.block, theta_by_stress, 3u),
    );
    let stress_by_theta = Block(t[0].stress, t[1].stress, t[2].stress, t[3].stress);
    set_aside(STRESS_BY_THETA, stress_by_theta);
    let theta = invert(Block(t[0].theta, t[1].theta, t[2].theta, t[3].theta));
    set_aside(THETA_INVERSE, theta.block);
    return Factors(
        stress.block, theta.block, theta_by_stress, stress_by_theta,
        times(times(stress.determinant, theta.determinant), inner_determinant(segment)),
    );
}

// A variation across a whole segment.
struct Response {
    theta: nums,
    stress: nums,
    sensed: nums, // extended
    left: Variation,
    right: Variation,
    // How far the segment's cubics at the left end are from the node. It must vanish where cells leave there.
    mismatch: Carried,
}

fn source_of(column: u32) -> nums {
    if EXTENDED {
        return residual_of(column).sensed;
    }
    return nums();
}

// The response to a variation at the left end, to what flows in at the right end, and to the residual of a column.
fn respond(segment: Segment, factors: Factors, left: Variation, inflow: Carried, column: u32) -> Response {
    let driven = sweep(segment_for_sweep(segment), nums(), nums(), left, inflow, source_of(column));
    let residual = residual_of(column);
    let partial = apply(taken_up(STRESS_INVERSE, factors.stress_inverse), driven.stress + residual.stress);
    let load = driven.theta + residual.theta + apply(taken_up(THETA_BY_STRESS, factors.theta_by_stress), partial);
    let theta = apply(taken_up(THETA_INVERSE, factors.theta_inverse), load);
    let stress = partial + apply(taken_up(STRESS_BY_THETA, factors.stress_by_theta), theta);
    let swept = sweep(segment_for_sweep(segment), theta, stress, left, inflow, residual.sensed);
    let own = carried_plus(swept.left, from_real(1.0), residual.left);
    let mismatch = Carried(own.x - left.qx, own.y - left.qy, select(num(), own.sensed - left.sensed, EXTENDED));
    return Response(theta, stress, swept.sensed, left, variation_plus(swept.right, from_real(1.0), residual.right), mismatch);
}

// a + factor·b
fn response_plus(a: Response, factor: num, b: Response) -> Response {
    return Response(
        a.theta + by(factor, b.theta), a.stress + by(factor, b.stress), a.sensed + by(factor, b.sensed),
        variation_plus(a.left, factor, b.left), variation_plus(a.right, factor, b.right), carried_plus(a.mismatch, factor, b.mismatch),
    );
}
