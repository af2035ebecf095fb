// What a segment in complex arithmetic keeps in scratch, since its blocks outnumber a GPU's registers. Each use costs
// memory traffic, so only as much is parked as keeps true spills under 32 registers. Real arithmetic parks nothing.

struct Factor {
    block: Block,
}

const PARKS = select(false, IS_COMPLEX, ON_GPU);
const PARKS_ALL = select(false, EXTENDED, PARKS);

// The last of these stays in registers unless all is parked.
const THETA_BY_STRESS = 0u;
const STRESS_BY_THETA = 1u;
const STRESS_INVERSE = 2u;
const THETA_INVERSE = 3u;
const PARKED_BLOCKS = select(0u, select(3u, 4u, EXTENDED), IS_COMPLEX);
const PARKED_SEGMENT = PARKED_BLOCKS * FACTOR_QUADS;
const AFTER_PARKED = PARKED_SEGMENT + select(0u, SEGMENT_QUADS, IS_COMPLEX);

fn set_aside(which: u32, block: Block) {
    if PARKS {
        if which < PARKED_BLOCKS { remember_factor(which * FACTOR_QUADS, Factor(block)); }
    }
}

fn taken_up(which: u32, block: Block) -> Block {
    if PARKS {
        if which < PARKED_BLOCKS { return recall_factor(which * FACTOR_QUADS).block; }
    }
    return block;
}

fn set_segment_aside(segment: Segment) {
    if PARKS {
        remember_segment(PARKED_SEGMENT, segment);
    }
}

// The factorisation does not need all of a segment, and the rest waits in scratch meanwhile.
fn segment_after_factorising(segment: Segment) -> Segment {
    if PARKS {
        return recall_segment(PARKED_SEGMENT);
    }
    return segment;
}

fn segment_for_sweep(segment: Segment) -> Segment {
    if PARKS_ALL {
        return recall_segment(PARKED_SEGMENT);
    }
    return segment;
}
