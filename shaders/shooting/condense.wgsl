// Carries all solutions that meet the conditions at the base across the segments, with Godunov–Conte
// orthonormalisation.
//
// They are spanned by these columns: three free ones, kept orthonormal; one for each Carried number that flows in
// from the right, if any; and up to two driven by residuals, kept orthogonal to the free ones.
//
// A kernel provides `residual_of` a column, and `keep_response`, which sees each column cross each segment.

// uses: shooting/segment

const INFLOW_COLUMN = 3u;
const INFLOWS = select(2u, 3u, EXTENDED);
// Of the inflows, after the two of q.
const SENSED = 2u;
const DRIVEN_COLUMN = INFLOW_COLUMN + INFLOWS;
const COLUMNS = DRIVEN_COLUMN + 2u;

const COLUMNS_AT = AFTER_PARKED;
// The responses to the inflows that earlier segments took as given.
const GIVEN_AT = COLUMNS_AT + COLUMNS * VARIATION_QUADS;
const AFTER_COLUMNS = GIVEN_AT + INFLOWS * RESPONSE_QUADS;

fn get_column(column: u32) -> Variation { return recall_variation(COLUMNS_AT + column * VARIATION_QUADS); }
fn set_column(column: u32, value: Variation) { remember_variation(COLUMNS_AT + column * VARIATION_QUADS, value); }

// The free columns start from unit y, nx and m.
fn start_columns() {
    for (var column = 0u; column < COLUMNS; column++) {
        var start = Variation();
        start.y = from_real(indicator(column == 0u));
        start.nx = from_real(indicator(column == 1u));
        start.m = from_real(indicator(column == 2u));
        set_column(column, start);
    }
}

struct Pair {
    x: num,
    y: num,
}

// The inverse of the 2 × 2 matrix by which the given q changes the mismatch, by rows, and its determinant.
struct Pivot {
    x: Pair,
    y: Pair,
    determinant: num,
}

// Members with no backflow have zero columns here, and get the identity.
fn pivot_of_given(backflow_left: real) -> Pivot {
    let first = recall_response(GIVEN_AT).mismatch;
    let second = recall_response(GIVEN_AT + RESPONSE_QUADS).mismatch;
    let idle = from_real(1.0 - backflow_left);
    let a = Pair(idle - first.x, -first.y);
    let b = Pair(-second.x, idle - second.y);
    let determinant = minor(a.x, b.y, a.y, b.x);
    let scale = reciprocal(determinant);
    return Pivot(Pair(times(scale, b.y), -times(scale, b.x)), Pair(-times(scale, a.y), times(scale, a.x)), determinant);
}

// Moves the columns to the segment's right end. Returns the determinant of what was eliminated.
fn cross_segment(segment: Segment, driven: u32, index: u32) -> num {
    let factors = factorise(segment);
    let ends = backflow(segment);
    var pivot = Pivot(Pair(), Pair(), from_real(1.0));
    var sensed_pivot = from_real(1.0);
    // Where cells flow out at the left end, this segment decides the inflows that earlier ones took as given. The first
    // turns find the responses to those, the sensed stress first, and the others move one column each.
    let turns = INFLOWS + select(INFLOW_COLUMN, DRIVEN_COLUMN + driven, (driven > 0u) | any_lane(ends.y > 0.0));
    for (var turn = select(INFLOWS, 0u, any_lane(ends.x > 0.0)); turn < turns; turn++) {
        let given = (turn + SENSED) % INFLOWS;
        let column = select(INFLOW_COLUMN + given, max(turn, INFLOWS) - INFLOWS, turn >= INFLOWS);
        var left = get_column(column);
        var inflow = Carried();
        if (turn >= INFLOWS + INFLOW_COLUMN) & (turn < INFLOWS + DRIVEN_COLUMN) {
            if !any_lane(ends.y > 0.0) { continue; }
            let which = column - INFLOW_COLUMN;
            left = Variation();
            inflow = Carried(from_real(ends.y * indicator(which == 0u)), from_real(ends.y * indicator(which == 1u)), from_real(ends.y * indicator(which == SENSED)));
        }
        var response = respond(segment, factors, left, inflow, column);
        if EXTENDED {
            if turn == 0u {
                sensed_pivot = from_real(1.0 - ends.x) - response.mismatch.sensed;
            } else if any_lane(ends.x > 0.0) {
                let share = times(response.mismatch.sensed, reciprocal(sensed_pivot));
                response = response_plus(response, share, recall_response(GIVEN_AT + SENSED * RESPONSE_QUADS));
            }
        }
        if turn < INFLOWS {
            remember_response(GIVEN_AT + given * RESPONSE_QUADS, response);
            if turn + 1u == INFLOWS { pivot = pivot_of_given(ends.x); }
            continue;
        }
        if any_lane(ends.x > 0.0) {
            let miss = response.mismatch;
            response = response_plus(response, times(pivot.x.x, miss.x) + times(pivot.x.y, miss.y), recall_response(GIVEN_AT));
            response = response_plus(response, times(pivot.y.x, miss.x) + times(pivot.y.y, miss.y), recall_response(GIVEN_AT + RESPONSE_QUADS));
        }
        keep_response(index, column, response);
        var right = response.right;
        right.qx = (1.0 - ends.y) * right.qx + inflow.x;
        right.qy = (1.0 - ends.y) * right.qy + inflow.y;
        right.sensed = (1.0 - ends.y) * right.sensed + inflow.sensed;
        set_column(column, right);
    }
    return times(times(factors.determinant, pivot.determinant), select(from_real(1.0), sensed_pivot, EXTENDED));
}

fn closing_pivot(backflow_top: real) -> num {
    return from_real(1.0) - backflow_top * get_column(INFLOW_COLUMN + SENSED).nx;
}

// A column at the top, with the inflow that gives entering cells ñ = n, given the error `miss` in that.
fn closed_at_top(column: Variation, miss: num, backflow_top: real) -> Variation {
    if EXTENDED {
        let share = backflow_top * times(column.nx - column.sensed - miss, reciprocal(closing_pivot(backflow_top)));
        return variation_plus(column, share, get_column(INFLOW_COLUMN + SENSED));
    }
    return column;
}

// Returns the determinant of what was eliminated.
fn close_free_columns(backflow_top: real) -> num {
    if EXTENDED {
        set_column(0u, closed_at_top(get_column(0u), num(), backflow_top));
        set_column(1u, closed_at_top(get_column(1u), num(), backflow_top));
        set_column(2u, closed_at_top(get_column(2u), num(), backflow_top));
        return closing_pivot(backflow_top);
    }
    return from_real(1.0);
}

// Moments and forces are weighed so that a bending wave has parts of like size.
fn inner_product(a: Variation, b: Variation, softness: real) -> num {
    let force = times(conjugate(a.nx), b.nx) + times(conjugate(a.ny), b.ny);
    let shape = times(conjugate(a.x), b.x) + times(conjugate(a.y), b.y) + times(conjugate(a.theta), b.theta);
    return shape + softness * (times(conjugate(a.m), b.m) + softness * force);
}

// The triangular factor that orthonormalising took out.
struct Triangle {
    inverse_diagonal: vec3<real>,
    first_in_second: num,
    first_in_third: num,
    second_in_third: num,
}

// About the inverse square of a bending wave's wavenumber.
fn softness_under(stress: real) -> real {
    return 1.0 / (10.0 + abs(stress));
}

// By modified Gram–Schmidt.
fn orthonormalise(softness: real) -> Triangle {
    let a = get_column(0u);
    let scale_a = 1.0 / sqrt(real_part(inner_product(a, a, softness)));
    let first = variation_plus(Variation(), from_real(scale_a), a);
    let old_second = get_column(1u);
    let ab = inner_product(first, old_second, softness);
    let b = variation_plus(old_second, -ab, first);
    let scale_b = 1.0 / sqrt(real_part(inner_product(b, b, softness)));
    let second = variation_plus(Variation(), from_real(scale_b), b);
    let old_third = get_column(2u);
    let ac = inner_product(first, old_third, softness);
    let partial = variation_plus(old_third, -ac, first);
    let bc = inner_product(second, partial, softness);
    let c = variation_plus(partial, -bc, second);
    let scale_c = 1.0 / sqrt(real_part(inner_product(c, c, softness)));
    set_column(0u, first);
    set_column(1u, second);
    set_column(2u, variation_plus(Variation(), from_real(scale_c), c));
    return Triangle(vec3(scale_a, scale_b, scale_c), ab, ac, bc);
}

// The determinant of x, y and θ of three columns: the conditions at the top.
fn boundary_determinant(a: Variation, b: Variation, c: Variation) -> num {
    return times(a.x, minor(b.y, c.theta, b.theta, c.y)) - times(a.y, minor(b.x, c.theta, b.theta, c.x))
        + times(a.theta, minor(b.x, c.y, b.y, c.x));
}

fn determinant_of_free_columns() -> num {
    return boundary_determinant(get_column(0u), get_column(1u), get_column(2u));
}
