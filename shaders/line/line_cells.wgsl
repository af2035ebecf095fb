// Replies with the FinalCells of the simulation that has just run, from which the host interpolates a profile.

// uses: line/cells

struct LineCellsArguments {
    unused: real,
}

const REPLY_QUADS_PER_SIZE = FINAL_CELLS_QUADS;

fn run() {
    for (var index = 0u; index < size(); index++) {
        reply_final_cells(index * FINAL_CELLS_QUADS, get_final_cells(index));
    }
}
