// Sums x, y and ln γ from the base to each node of a surveyed crypt of size() segments, so that it can be sampled
// anywhere.
// See "Homeostasis" in docs/methods.md.

// uses: steady/equations

struct PositionsArguments {
    state: real,
}

const OPERATIONS = 400u;

fn run() {
    let state = given_positions_arguments(0u).state;
    let p = own_model();
    let g_base = base_growth(p, state);
    var sums = vec3<real>(0.0);
    var flows_outward = g_base > 0.0;
    for (var index = 0u; index <= size(); index++) {
        let at = indicator_at(state, real(index));
        let ln_gamma = select(NOT_FINITE, sums.z, flows_outward);
        store_position(at, Position(load_error_indicator(at), sums.x, sums.y, ln_gamma));
        if index < size() {
            let here = evaluate_in_heap(p, state, index);
            flows_outward &= least(here.base.w) > 0.0;
            sums += vec3(here.reach, here.base.h * dot(WEIGHT, ln_gamma_slope(here, g_base)));
        }
    }
}
