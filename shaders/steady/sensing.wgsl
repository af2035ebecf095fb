// The sensed stress ñ on one segment, linearised. It obeys τ·(u·ñ′ + σ·ñ) + ñ = n, with upwind ends as q has.
//
// ñ drives the flux, which carries ñ. That loop is solved here, so a sweep still has only θ and n to close.

// uses: stability/layout shooting/segment steady/transport

struct Sensing {
    // The inverse of the operator on ñ, with the loop.
    inverse: Block,
    // h·∂w′/∂ñ
    flux_by_sensed: quad,
    // -τ·h·ñ′, by which a change of u acts.
    drag: quad,
    // τ times the inflow at each end, and times ∂/∂w of the tie there.
    entering: vec2<real>,
    ties: vec2<real>,
    // The loop's own determinant.
    determinant: num,
}

// What a change of w′ at one stage does to the equation.
fn loop_column(base: Coefficients, drag: quad, right_tie: real, stage: u32) -> quad {
    return (base.h * base.extension.w_by_sensed[stage]) * (drag * base.stretch * INTEGRAL[stage] + (right_tie * WEIGHT[stage]) * LIFT_RIGHT);
}

fn sensing_of(base: Coefficients, delay: real, sigma: num) -> Sensing {
    if !EXTENDED {
        return Sensing();
    }
    let drag = -delay * base.extension.sensed_rise;
    let ties = delay * base.extension.ties;
    let u = delay * base.stretch * base.w;
    let ends = delay * vec2(base.left_speed, base.right_speed);
    let decay = base.h * (from_real(1.0) + delay * sigma);
    let scale = transport_scale(u, decay);
    let alone = transport_block(scale * u, scale * ends, scale * decay);
    let looped = invert(Block(
        alone[0] - from_quad(scale * loop_column(base, drag, ties.y, 0u)), alone[1] - from_quad(scale * loop_column(base, drag, ties.y, 1u)),
        alone[2] - from_quad(scale * loop_column(base, drag, ties.y, 2u)), alone[3] - from_quad(scale * loop_column(base, drag, ties.y, 3u)),
    ));
    return Sensing(
        block_times(scale, looped.block), base.h * base.extension.w_by_sensed, drag, max(vec2(ends.x, -ends.y), vec2<real>(0.0)), ties,
        times(looped.determinant, reciprocal(invert(alone).determinant)),
    );
}

// What variations of u at the stages, and of w and ñ at the two ends, add to the equation.
fn carrying(sensing: Sensing, u: nums, left_w: num, right_w: num, left_sensed: num, right_sensed: num) -> nums {
    return scaled(sensing.drag, u) + spread(sensing.entering.x * left_sensed + sensing.ties.x * left_w, LIFT_LEFT)
        + spread(sensing.entering.y * right_sensed + sensing.ties.y * right_w, LIFT_RIGHT);
}
