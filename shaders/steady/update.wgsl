// Applies the host's Newton update, or its predictor along a branch, to one node.
// See "Newton's method" in docs/methods.md.

// uses: steady/state

struct UpdateArguments {
    source: real,
    tangent: real,
    // It may be the source.
    destination: real,
    correction_share: real,
    tangent_share: real,
    old_length: real,
    new_length: real,
}

const FOR_EACH_NODE = 1u;
const OPERATIONS = 100u;

fn run() {
    let given = given_update_arguments(0u);
    let index = real(first_item());
    let cell = cell_at(given.source, index);
    var node = load_node(cell);
    // What has no share may not exist, so the node is read in its place.
    if any_lane(given.correction_share != 0.0) {
        let correction = select(cell, correction_at(given.source, index), given.correction_share != 0.0);
        node = node_plus(node, given.correction_share, load_change(correction));
    }
    if any_lane(given.tangent_share != 0.0) {
        let tangent = select(cell, tangent_at(given.tangent, index), given.tangent_share != 0.0);
        node = node_plus(node, given.tangent_share, load_change(tangent));
    }
    let moved = node.end.s + (given.new_length - given.old_length) * share_of_lengthening(node.end.s, given.old_length);
    node.end.s = select(moved, given.new_length, first_item() == size());
    store_node(cell_at(given.destination, index), node);
    if any_lane(given.destination != given.source) {
        store_error_indicator(indicator_at(given.destination, index), load_error_indicator(indicator_at(given.source, index)));
    }
}
