// Replies with the FinalStresses of the extended simulation that has just run, for a profile.

// uses: line/cells

struct LineStressesArguments {
    unused: real,
}

const REPLY_QUADS_PER_SIZE = FINAL_STRESSES_QUADS;

fn run() {
    for (var index = 0u; index < size(); index++) {
        var stresses = FinalStresses();
        if EXTENDED {
            stresses = get_final_stresses(index);
        }
        reply_final_stresses(index * FINAL_STRESSES_QUADS, stresses);
    }
}
