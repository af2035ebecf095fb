// A segment's residual, as the Newton system takes it.

// uses: shooting/segment steady/equations

// x and y are summed apart from the Newton system, and so leave no residual between segments. Only a difference of
// two residuals has a `reach`.
fn residual_from(here: Evaluated, reach: vec2<real>) -> SegmentResult {
    let end = here.right_residual;
    let sensed = here.sensed_residual;
    return SegmentResult(
        here.theta_residual, here.stress_residual, sensed.stages,
        Variation(reach.x, reach.y, end.theta, end.m, end.nx, end.ny, end.w, end.qx, end.qy, sensed.jumps.y),
        Carried(here.left_q_residual.x, here.left_q_residual.y, sensed.jumps.x),
    );
}

// The errors at the top, given those in x and y. Cells that enter there have q = 0 and ñ = n.
fn miss_at_top(top: Node, position: vec2<real>) -> Variation {
    return Variation(position.x, position.y, top.end.theta, 0.0, 0.0, 0.0, 0.0, top.end.qx, top.end.qy, top.end_sensed - top.end.nx);
}

fn sign_of(x: real) -> real {
    return select(real(1.0), real(-1.0), x < 0.0);
}
