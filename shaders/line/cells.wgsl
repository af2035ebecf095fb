// The scratch memory that the kernels of one simulation share. It has size() quads of four cells.

// uses: common/samples line/layout

// Four cells as a step's elimination leaves them, in the order in which the next pass meets them. Their tension is
// what the springs change from one to the next: α in the plain dialect, and S·n in the extended, where α may jump.
struct Cells {
    // Across a cell q changes by spread·q - offset, and its tension is tension + stiffness·q, with q at its near end.
    spread: quad,
    offset: quad,
    tension: quad,
    stiffness: quad,
    // The foundation's length before this step's creep.
    foundation: quad,
    // The rest length, the tension and the foundation's length one step earlier.
    old_rest: quad,
    old_tension: quad,
    old_foundation: quad,
    // The rest length is 1/(inverse_rest - inverse_rest_fall·tension).
    inverse_rest: quad, // extended
    inverse_rest_fall: quad, // extended
    // ñ before it follows this step's stress.
    sensed: quad, // extended
    old_length: quad, // extended
    old_sensed: quad, // extended
}

// Four cells at the final time.
struct FinalCells {
    first_length: quad,
    length: quad,
    stretch: quad,
    foundation: quad,
}

// The same cells' n and ñ. Only the extended dialect keeps them, since otherwise both follow from the stretch.
struct FinalStresses {
    stress: quad,
    sensed: quad,
}

// When feedback sets in at the base of a pilot. It follows the last Cells.
struct Onset {
    // The share of the steps at which |∂g/∂n| rose most within one, and by how much.
    at: real,
    rise: real,
    // Its latest value.
    slope: real,
}

// The fit of a mesh uses the Cells' memory.
const SCRATCH_QUADS = SAMPLES_AT + 2u * SAMPLE_QUADS + ONSET_QUADS + STRESS_SWEEP_QUADS;
const SCRATCH_QUADS_PER_SIZE = 4u * SAMPLE_QUADS + FINAL_CELLS_QUADS + CELLS_QUADS + select(0u, FINAL_STRESSES_QUADS, EXTENDED);

// The two ends, and the middle of each cell.
fn sample_count() -> u32 { return 4u * size() + 2u; }
fn final_cells_at(index: u32) -> u32 { return SAMPLES_AT + sample_count() + index * FINAL_CELLS_QUADS; }
fn get_final_cells(index: u32) -> FinalCells { return recall_final_cells(final_cells_at(index)); }
fn cells_at(index: u32) -> u32 { return final_cells_at(size()) + index * CELLS_QUADS; }
fn stress_sweep_at() -> u32 { return cells_at(size()) + ONSET_QUADS; }
fn final_stresses_at(index: u32) -> u32 { return stress_sweep_at() + STRESS_SWEEP_QUADS + index * FINAL_STRESSES_QUADS; }
fn get_final_stresses(index: u32) -> FinalStresses { return recall_final_stresses(final_stresses_at(index)); }

fn running_total(v: quad) -> quad {
    return quad(v.x, v.x + v.y, v.x + v.y + v.z, total(v));
}
