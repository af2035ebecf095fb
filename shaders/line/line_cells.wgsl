// Keeps the simulation that has just been surveyed in the heap, where line_sample reads it.
// See "Growth on a line" in docs/methods.md.

// uses: line/cells

struct LineCellsArguments {
    knots: real,
}

const OPERATIONS = 200u;

fn run() {
    let knots = given_line_cells_arguments(0u).knots;
    // s, S0 and p
    var ends = vec3<real>(0.0);
    for (var index = 0u; index < size(); index++) {
        let cells = get_final_cells(index);
        let ln_gamma = logarithm(max(cells.length / (cells.stretch * cells.first_length), quad(1e-37)));
        var stresses = quad();
        if EXTENDED {
            stresses = get_final_stresses(index).stress;
        }
        for (var part = 0u; part < 4u; part++) {
            let cell = 4u * index + part;
            let sample = get_sample(cell + 1u);
            let stress = select(sample.stress, stresses[part], EXTENDED);
            let knot = LineKnot(ends.x, ends.y, ends.z, sample.s, ln_gamma[part], stress, sample.stress);
            store_line_knot(knots + real(cell * LINE_KNOT_QUADS), knot);
            ends += vec3(cells.length[part], cells.first_length[part], cells.foundation[part]);
        }
    }
    store_line_knot(knots + real(4u * size() * LINE_KNOT_QUADS), LineKnot(ends.x, ends.y, ends.z, 1.0, 0.0, 0.0, 0.0));
}
