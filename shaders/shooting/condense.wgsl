// Carries all solutions that meet the conditions at the base across the segments, with Godunov–Conte
// orthonormalisation.
//
// They are spanned by these columns: three free ones, kept orthonormal; up to two driven by residuals, kept orthogonal
// to the free ones; and one for each Carried number that flows in from the right, if any.
//
// A kernel provides the `residual_of` a driven column, and `keep_response`, which sees each column cross each segment.

// uses: shooting/segment

const DRIVEN_COLUMN = 3u;
const INFLOW_COLUMN = DRIVEN_COLUMN + 2u;
const INFLOWS = select(2u, 3u, EXTENDED);
// Of the inflows, after the two of q.
const SENSED = 2u;
const COLUMNS = INFLOW_COLUMN + INFLOWS;

// Few crypts have backflow, so its columns lie in scratch. The others lie on the chip.
const INFLOW_COLUMNS_AT = AFTER_PARKED;
// The responses to the inflows that earlier segments took as given.
const GIVEN_AT = INFLOW_COLUMNS_AT + INFLOWS * VARIATION_QUADS;
const AFTER_COLUMNS = GIVEN_AT + INFLOWS * RESPONSE_QUADS;

fn get_column(column: u32) -> Variation { return fetch_variation(column * VARIATION_QUADS); }
fn set_column(column: u32, value: Variation) { stash_variation(column * VARIATION_QUADS, value); }
fn get_inflow_column(inflow: u32) -> Variation { return recall_variation(INFLOW_COLUMNS_AT + inflow * VARIATION_QUADS); }
fn set_inflow_column(inflow: u32, value: Variation) { remember_variation(INFLOW_COLUMNS_AT + inflow * VARIATION_QUADS, value); }

// The free columns start from unit y, nx and m.
fn start_columns(driven: u32) {
    for (var column = 0u; column < DRIVEN_COLUMN + driven; column++) {
        var start = Variation();
        start.y = from_real(indicator(column == 0u));
        start.nx = from_real(indicator(column == 1u));
        start.m = from_real(indicator(column == 2u));
        set_column(column, start);
    }
    for (var inflow = 0u; inflow < INFLOWS; inflow++) {
        set_inflow_column(inflow, Variation());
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

// What enters at the right end for one unit of an inflow.
fn unit_inflow(which: u32, backflow_right: real) -> Carried {
    let shares = backflow_right * vec3(indicator(which == 0u), indicator(which == 1u), indicator(which == SENSED));
    return Carried(from_real(shares.x), from_real(shares.y), from_real(shares.z));
}

// A column at the right end. Where cells enter there, what they carry is the next segment's to decide.
fn leaving(response: Response, inflow: Carried, backflow_right: real) -> Variation {
    var right = response.right;
    right.qx = (1.0 - backflow_right) * right.qx + inflow.x;
    right.qy = (1.0 - backflow_right) * right.qy + inflow.y;
    right.sensed = (1.0 - backflow_right) * right.sensed + inflow.sensed;
    return right;
}

// Where cells flow out at the left end, this segment decides the inflows that earlier ones took as given.
// These two add as much of the responses to those as makes the mismatch vanish.
fn with_given_sensed(response: Response, backflow_left: real) -> Response {
    let share = times(response.mismatch.sensed, reciprocal(sensed_pivot_of_given(backflow_left)));
    return response_plus(response, share, recall_response(GIVEN_AT + SENSED * RESPONSE_QUADS));
}

fn with_given_q(response: Response, backflow_left: real) -> Response {
    let pivot = pivot_of_given(backflow_left);
    let miss = response.mismatch;
    let with_x = response_plus(response, times(pivot.x.x, miss.x) + times(pivot.x.y, miss.y), recall_response(GIVEN_AT));
    return response_plus(with_x, times(pivot.y.x, miss.x) + times(pivot.y.y, miss.y), recall_response(GIVEN_AT + RESPONSE_QUADS));
}

fn sensed_pivot_of_given(backflow_left: real) -> num {
    return from_real(1.0 - backflow_left) - recall_response(GIVEN_AT + SENSED * RESPONSE_QUADS).mismatch.sensed;
}

// Moves the columns to the segment's right end. Returns the determinant of what was eliminated.
// See "Newton's method" in docs/methods.md.
fn cross_segment(linearised: Segment, driven: u32, index: u32) -> num {
    set_segment_aside(linearised);
    let factors = factorise(linearised);
    let segment = segment_after_factorising(linearised);
    let backflow_left = backflow(segment).x;
    let backflow_right = backflow(segment).y;
    let decides_inflows = any_lane(backflow_left > 0.0);
    let has_inflow = any_lane(backflow_right > 0.0);
    // One loop serves every column, so that `respond` is compiled once. Its first turns find the responses to the
    // given inflows, the sensed stress first. Each later one moves a column.
    let turns = INFLOWS + select(DRIVEN_COLUMN + driven, COLUMNS, has_inflow);
    for (var turn = select(INFLOWS, 0u, decides_inflows); turn < turns; turn++) {
        let is_given = turn < INFLOWS;
        let given = (turn + SENSED) % INFLOWS;
        let column = max(turn, INFLOWS) - INFLOWS;
        var left = Variation();
        var inflow = Carried();
        if is_given {
            left = get_inflow_column(given);
        } else if column >= INFLOW_COLUMN {
            inflow = unit_inflow(column - INFLOW_COLUMN, backflow_right);
        } else if column < DRIVEN_COLUMN + driven {
            left = get_column(column);
        } else {
            continue;
        }
        var response = respond(segment, factors, left, inflow, column);
        if EXTENDED {
            if decides_inflows & (turn > 0u) {
                response = with_given_sensed(response, backflow_left);
            }
        }
        if is_given {
            remember_response(GIVEN_AT + given * RESPONSE_QUADS, response);
            continue;
        }
        if decides_inflows {
            response = with_given_q(response, backflow_left);
        }
        keep_response(index, column, response);
        if column < INFLOW_COLUMN {
            set_column(column, leaving(response, inflow, backflow_right));
        } else {
            set_inflow_column(column - INFLOW_COLUMN, leaving(response, inflow, backflow_right));
        }
    }
    if !decides_inflows {
        return factors.determinant;
    }
    let with_q = times(factors.determinant, pivot_of_given(backflow_left).determinant);
    return select(with_q, times(with_q, sensed_pivot_of_given(backflow_left)), EXTENDED);
}

fn closing_pivot(backflow_top: real) -> num {
    return from_real(1.0) - backflow_top * get_inflow_column(SENSED).nx;
}

// A column at the top, with the inflow that gives entering cells ñ = n, given the error `miss` in that.
fn closed_at_top(column: Variation, miss: num, backflow_top: real) -> Variation {
    if EXTENDED {
        let share = backflow_top * times(column.nx - column.sensed - miss, reciprocal(closing_pivot(backflow_top)));
        return variation_plus(column, share, get_inflow_column(SENSED));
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
