// Starts a time step at one node: extrapolates the latest levels to a guess, and sums them for the step's formula.
// See "Crypts in time" in docs/methods.md.

// uses: in_time/layout

struct PredictArguments {
    guess: Combination,
    past_weights: quad,
    destination: real,
    mesh: real,
    // 1 for a typed law, which may read the origin of the cells.
    guesses_tracers: real,
}

const FOR_EACH_NODE = 1u;
const OPERATIONS = 400u;

// Each sum is the newest level and some differences from it, which keep their digits.
fn node_towards(sum: Node, weight: real, a: Node, b: Node) -> Node {
    let end = End(
        sum.end.theta + weight * (a.end.theta - b.end.theta), sum.end.m + weight * (a.end.m - b.end.m),
        sum.end.nx + weight * (a.end.nx - b.end.nx), sum.end.ny + weight * (a.end.ny - b.end.ny), sum.end.w + weight * (a.end.w - b.end.w),
        sum.end.qx + weight * (a.end.qx - b.end.qx), sum.end.qy + weight * (a.end.qy - b.end.qy), 0.0,
    );
    return Node(
        end, sum.theta + weight * in_order(a.theta - b.theta), sum.stress + weight * in_order(a.stress - b.stress),
        sum.sensed + weight * in_order(a.sensed - b.sensed), sum.end_sensed + weight * (a.end_sensed - b.end_sensed),
    );
}

fn past_towards(sum: Past, weight: real, a: Past, b: Past) -> Past {
    let stored = Stored(
        sum.stored.excess_mass + weight * in_order(a.stored.excess_mass - b.stored.excess_mass),
        sum.stored.foundation_x + weight * in_order(a.stored.foundation_x - b.stored.foundation_x),
        sum.stored.foundation_y + weight * in_order(a.stored.foundation_y - b.stored.foundation_y),
    );
    return Past(stored, sum.theta + weight * in_order(a.theta - b.theta), sum.sensed + weight * in_order(a.sensed - b.sensed));
}

fn past_of(level: real, node: Node) -> Past {
    return Past(load_stored(stored_at(level, first_item())), node.theta, node.sensed);
}

fn run() {
    let given = given_predict_arguments(0u);
    let newest = load_node(moment_at(given.guess.levels.x, first_item()));
    let latest = past_of(given.guess.levels.x, newest);
    var guess = newest;
    var past = latest;
    for (var age = 1u; age < 4u; age++) {
        let level = given.guess.levels[age];
        let node = load_node(moment_at(level, first_item()));
        guess = node_towards(guess, given.guess.weights[age], node, newest);
        if any_lane(given.past_weights[age] != 0.0) {
            past = past_towards(past, given.past_weights[age], past_of(level, node), latest);
        }
    }
    store_node(moment_at(given.destination, first_item()), guess);
    store_past(past_at(given.mesh, first_item()), past);
    if any_lane(given.guesses_tracers > 0.0) {
        store_tracer(tracer_at(given.destination, first_item()), combined_tracer(given.guess.levels, given.guess.weights, first_item()));
    }
    // The top has no segment, and so no step will store anything there.
    if first_item() == size() {
        store_stored(stored_at(given.destination, size()), Stored());
    }
}
