// The Newton correction from a condensed system: keeps each segment's columns on the way up, and
// back-substitutes on the way down.
//
// A kernel provides `put_change`, which receives the result.

// uses: shooting/layout shooting/real shooting/condense

// What orthonormalising took out at a segment's right end.
struct Reduction {
    triangle: Triangle,
    backflow_right: real,
}

// The parts of a driven column along the free ones.
struct Projection {
    along: vec3<real>,
}

// Those of the driven columns.
const RESIDUALS_AT = AFTER_COLUMNS;
const SCRATCH_QUADS = RESIDUALS_AT + 2u * SEGMENT_RESULT_QUADS;
// For each segment: its columns, its Reduction, and two Projections.
const REDUCTION_AT = COLUMNS * CHANGE_QUADS;
const PROJECTIONS_AT = REDUCTION_AT + REDUCTION_QUADS;
const SCRATCH_QUADS_PER_SIZE = PROJECTIONS_AT + 2u * PROJECTION_QUADS;

fn kept_at(index: u32) -> u32 { return SCRATCH_QUADS + index * SCRATCH_QUADS_PER_SIZE; }
fn get_residual(which: u32) -> SegmentResult { return recall_segment_result(RESIDUALS_AT + which * SEGMENT_RESULT_QUADS); }
fn set_residual(which: u32, residual: SegmentResult) { remember_segment_result(RESIDUALS_AT + which * SEGMENT_RESULT_QUADS, residual); }

fn residual_of(column: u32) -> SegmentResult {
    if (column >= DRIVEN_COLUMN) & (column < INFLOW_COLUMN) {
        return get_residual(column - DRIVEN_COLUMN);
    }
    return SegmentResult();
}

fn change_of(node: Variation, theta: quad, stress: quad, sensed: quad) -> Change {
    return Change(theta, stress, node.theta, node.m, node.nx, node.ny, node.w, node.qx, node.qy, node.sensed, sensed);
}

fn keep_response(index: u32, column: u32, response: Response) {
    remember_change(kept_at(index) + column * CHANGE_QUADS, change_of(response.left, response.theta, response.stress, response.sensed));
}

// a + factor·b
fn change_plus(a: Change, factor: real, b: Change) -> Change {
    return Change(
        a.stage_theta + factor * b.stage_theta, a.stage_stress + factor * b.stage_stress, a.theta + factor * b.theta,
        a.m + factor * b.m, a.nx + factor * b.nx, a.ny + factor * b.ny, a.w + factor * b.w,
        a.qx + factor * b.qx, a.qy + factor * b.qy, a.sensed + factor * b.sensed, a.stage_sensed + factor * b.stage_sensed,
    );
}

fn plus_kept(a: Change, factor: real, index: u32, column: u32) -> Change {
    return change_plus(a, factor, recall_change(kept_at(index) + column * CHANGE_QUADS));
}

fn plus_free_columns(start: Variation, weight: vec3<real>) -> Variation {
    let partial = variation_plus(variation_plus(start, weight.x, get_column(0u)), weight.y, get_column(1u));
    return variation_plus(partial, weight.z, get_column(2u));
}

fn reorthonormalise(stress: real, backflow_right: real, driven: u32, index: u32) {
    let softness = softness_under(stress);
    remember_reduction(kept_at(index) + REDUCTION_AT, Reduction(orthonormalise(softness), backflow_right));
    for (var which = 0u; which < driven; which++) {
        let column = get_column(DRIVEN_COLUMN + which);
        let along = vec3(
            inner_product(get_column(0u), column, softness), inner_product(get_column(1u), column, softness),
            inner_product(get_column(2u), column, softness),
        );
        set_column(DRIVEN_COLUMN + which, plus_free_columns(column, -along));
        remember_projection(kept_at(index) + PROJECTIONS_AT + which * PROJECTION_QUADS, Projection(along));
    }
}

// Driven column `which` at the top. If cells enter there, it has the inflows that make up for their errors in `miss`.
fn driven_at_top(which: u32, miss: Variation, backflow_top: real) -> Variation {
    let top = get_column(DRIVEN_COLUMN + which);
    if !any_lane(backflow_top > 0.0) {
        return top;
    }
    let inflow = -backflow_top * vec2(miss.qx, miss.qy);
    let with_q = variation_plus(variation_plus(top, inflow.x, get_inflow_column(0u)), inflow.y, get_inflow_column(1u));
    return closed_at_top(with_q, miss.sensed, backflow_top);
}

fn projection_of(which: u32, index: u32) -> vec3<real> {
    return recall_projection(kept_at(index) + PROJECTIONS_AT + which * PROJECTION_QUADS).along;
}

// Puts a correction at `destination`: driven column `which`, and `second_share` of the second one, which together are
// `driven_top` at the top, and these `weights` of the free columns. Returns the change of y at the base.
fn back_substitute(which: u32, second_share: real, driven_top: Variation, weights: vec3<real>, destination: real) -> real {
    let top = plus_free_columns(driven_top, weights);
    put_change(destination, which, size(), change_of(top, quad(), quad(), quad()));
    var free = weights;
    var inflow = Carried(top.qx, top.qy, top.sensed);
    for (var count = 0u; count < size(); count++) {
        let index = size() - 1u - count;
        let reduction = recall_reduction(kept_at(index) + REDUCTION_AT);
        let triangle = reduction.triangle;
        var rest = free - projection_of(which, index);
        var driven = recall_change(kept_at(index) + (DRIVEN_COLUMN + which) * CHANGE_QUADS);
        if any_lane(second_share != 0.0) {
            rest -= second_share * projection_of(1u, index);
            driven = plus_kept(driven, second_share, index, DRIVEN_COLUMN + 1u);
        }
        let third = rest.z * triangle.inverse_diagonal.z;
        let second = (rest.y - triangle.second_in_third * third) * triangle.inverse_diagonal.y;
        let first = (rest.x - triangle.first_in_second * second - triangle.first_in_third * third) * triangle.inverse_diagonal.x;
        free = vec3(first, second, third);
        var change = plus_kept(plus_kept(plus_kept(driven, first, index, 0u), second, index, 1u), third, index, 2u);
        if any_lane(reduction.backflow_right > 0.0) {
            change = plus_kept(plus_kept(change, inflow.x, index, INFLOW_COLUMN), inflow.y, index, INFLOW_COLUMN + 1u);
            if EXTENDED {
                change = plus_kept(change, inflow.sensed, index, INFLOW_COLUMN + SENSED);
            }
        }
        inflow = Carried(change.qx, change.qy, change.sensed);
        put_change(destination, which, index, change);
    }
    return free.x;
}
