// Replies with a steady crypt at its nodes and stages, from which the host interpolates a profile.
//
// size() segments. The reply is a SegmentProfile for each, and then the End at the top.

// uses: steady/equations

struct StageValuesArguments {
    state: real,
}

const REPLY_QUADS_PER_SIZE = SEGMENT_PROFILE_QUADS;
const MORE_REPLY_QUADS = END_QUADS;
const OPERATIONS = 1500u;

fn run() {
    let state = given_stage_values_arguments(0u).state;
    for (var index = 0u; index < size(); index++) {
        let node = load_node(cell_at(state, real(index)));
        reply_segment_profile(index * SEGMENT_PROFILE_QUADS, profile_of(node, evaluate_in_heap(own_model(), state, index)));
    }
    reply_end(size() * SEGMENT_PROFILE_QUADS, load_end(cell_at(state, real(size()))));
}
