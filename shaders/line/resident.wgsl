// Where the Cells of a running simulation lie. Every step reads and writes them all, so a GPU holds as many as fit in
// its registers and on its chip, and only the rest in scratch.

// uses: line/cells

const IN_REGISTERS = select(select(4u, 2u, EXTENDED), 0u, DOUBLE);
const RESIDENT = IN_REGISTERS + ON_CHIP_QUADS / CELLS_QUADS;

// Not an array, since one that is indexed at run time would lie in memory.
var<private> first_cells: Cells;
var<private> second_cells: Cells;
var<private> third_cells: Cells;
var<private> fourth_cells: Cells;

fn is_in_registers(index: u32, place: u32) -> bool {
    return (place < IN_REGISTERS) & (index == place);
}

fn get_cells(index: u32) -> Cells {
    if ON_GPU {
        if is_in_registers(index, 0u) { return first_cells; }
        if is_in_registers(index, 1u) { return second_cells; }
        if is_in_registers(index, 2u) { return third_cells; }
        if is_in_registers(index, 3u) { return fourth_cells; }
        if index < RESIDENT { return fetch_cells((index - IN_REGISTERS) * CELLS_QUADS); }
    }
    return recall_cells(cells_at(index));
}

fn set_cells(index: u32, cells: Cells) {
    if ON_GPU {
        if is_in_registers(index, 0u) { first_cells = cells; }
        if is_in_registers(index, 1u) { second_cells = cells; }
        if is_in_registers(index, 2u) { third_cells = cells; }
        if is_in_registers(index, 3u) { fourth_cells = cells; }
        if index < IN_REGISTERS { return; }
        if index < RESIDENT {
            stash_cells((index - IN_REGISTERS) * CELLS_QUADS, cells);
            return;
        }
    }
    remember_cells(cells_at(index), cells);
}

// Only scratch lasts from one dispatch to the next.
fn save_resident_cells() {
    if ON_GPU {
        for (var index = 0u; index < min(RESIDENT, size()); index++) {
            remember_cells(cells_at(index), get_cells(index));
        }
    }
}

fn restore_resident_cells() {
    if ON_GPU {
        for (var index = 0u; index < min(RESIDENT, size()); index++) {
            set_cells(index, recall_cells(cells_at(index)));
        }
    }
}
