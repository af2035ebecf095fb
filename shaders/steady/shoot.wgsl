// Multiple shooting for a steady crypt: integrates every segment with its sensitivities, condenses them, and
// leaves the Newton correction beside the state. The host gets its norms, and decides what to do with it.
//
// size() segments. With steps() = 1 it also finds the tangent: how the state changes from the member's parameters
// to the nearby ones.
// See "Newton's method" in docs/methods.md.

// uses: shooting/correction steady/linearised steady/norms steady/residual

struct ShootArguments {
    state: real,
    tangent: real,
    // What the move to the nearby parameters counts in the length of a branch, or 0 if they stay as they are.
    move_length: real,
}

struct ShootReply {
    // After the correction.
    landmarks: Landmarks,
    depth: real,
    // The sign of the Jacobian's determinant, or 0 if the numbers are not usable.
    orientation: real,
    // The multiple of the tangent that makes the correction shortest. The norms include it.
    slide: real,
    scaled_max_norm: real,
    force_norm: real,
    flux_norm: real,
    largest_indicator: real,
    least_stretch: real,
    // Finite only if the correction is.
    checksum: real,
}

const REPLY_QUADS_PER_STEP = TANGENT_REPLY_QUADS;
const OPERATIONS = 10000u;

fn exponent_of(segment: Segment) -> num { return 0.0; }

fn put_change(destination: real, which: u32, index: u32, change: Change) {
    store_change(select(correction_at(destination, real(index)), tangent_at(destination, real(index)), which > 0u), change);
}

fn difference(a: SegmentResult, b: SegmentResult) -> SegmentResult {
    return SegmentResult(a.theta - b.theta, a.stress - b.stress, a.sensed - b.sensed, variation_plus(a.right, -1.0, b.right), carried_plus(a.left, -1.0, b.left));
}

// The weights of the free columns that cancel an error in x, y and θ at the top, by Cramer's rule.
fn cancelling(error: Variation) -> vec3<real> {
    let a = get_column(0u);
    let b = get_column(1u);
    let c = get_column(2u);
    return vec3(boundary_determinant(error, b, c), boundary_determinant(a, error, c), boundary_determinant(a, b, error))
        * (-1.0 / boundary_determinant(a, b, c));
}

fn run() {
    let given = given_shoot_arguments(0u);
    let driven = 1u + steps();
    var reach = vec2<real>(0.0);
    var orientation: real = 1.0;
    var backflow_right: real = 0.0;
    var largest_indicator: real = 0.0;
    var least_stretch: real = 1.0;
    start_columns(driven);
    for (var index = 0u; index < size(); index++) {
        let p = own_model();
        let node = load_node(cell_at(given.state, real(index)));
        let right = load_next(cell_at(given.state, real(index + 1u)));
        let h = right.end.s - node.end.s;
        if steps() > 0u {
            let nearby = nearby_model();
            let before = (nearby.l - p.l) * share_of_lengthening(node.end.s, p.l);
            let after = (nearby.l - p.l) * share_of_lengthening(right.end.s, p.l);
            let there = evaluate(nearby, node, right, node.end.s + before, h + (after - before));
            set_residual(1u, residual_from(there, there.reach));
        }
        let here = evaluate(p, node, right, node.end.s, h);
        set_residual(0u, residual_from(here, vec2<real>(0.0)));
        if steps() > 0u {
            set_residual(1u, difference(get_residual(1u), residual_from(here, here.reach)));
        }
        store_error_indicator(indicator_at(given.state, real(index)), ErrorIndicator(here.error_indicator));
        largest_indicator = max(largest_indicator, here.error_indicator);
        least_stretch = min(least_stretch, least(here.base.stretch));
        reach += here.reach;
        let segment = linearise(here.base, here.transport, Constants(p.k, p.rho, p.stretchability, p.delay), 0.0);
        backflow_right = backflow(segment).y;
        orientation *= sign_of(cross_segment(segment, driven, index));
        reorthonormalise(here.base.stress.w, backflow_right, driven, index);
    }
    _ = close_free_columns(backflow_right);
    orientation *= sign_of(determinant_of_free_columns());

    var miss = miss_at_top(load_next(cell_at(given.state, real(size()))), vec2(reach.x - own_model().half_width, 0.0));
    // The depth after the correction, and its change along the tangent.
    var depths = vec2(reach.y, 0.0);
    for (var which = 0u; which < driven; which++) {
        let top = driven_at_top(which, miss, backflow_right);
        let sinking = back_substitute(which, 0.0, top, cancelling(variation_plus(top, 1.0, miss)), select(given.state, given.tangent, which > 0u));
        depths -= sinking * vec2(indicator(which == 0u), indicator(which > 0u));
        if steps() > 0u {
            miss = Variation();
            miss.x = own_model().half_width - nearby_model().half_width;
        }
    }

    var slide: real = 0.0;
    if steps() > 0u {
        let tangent = measure_tangent(given.state, given.tangent);
        slide = select(real(0.0), -tangent.with_correction / (tangent.with_itself + given.move_length * given.move_length), given.move_length > 0.0);
        reply_tangent_reply(SHOOT_REPLY_QUADS, TangentReply(tangent.landmarks, depths.y, tangent.with_itself, tangent.scaled_max_norm));
    }
    let norms = measure_correction(given.state, given.tangent, slide);
    reply_shoot_reply(0u, ShootReply(
        norms.landmarks, depths.x + slide * depths.y, orientation * indicator(largest_indicator < LARGEST_USABLE), slide,
        norms.scaled_max_norm, norms.force_norm, norms.flux_norm, largest_indicator, least_stretch, norms.checksum,
    ));
}
