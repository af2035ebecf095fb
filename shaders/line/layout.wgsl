// What the kernels of growth on a line share with the host.

// A line at its final time lies in the heap as one of these for each cell, and one for the top.
struct LineKnot {
    // At the cell's lower end.
    s: real,
    s0: real,
    foundation: real,
    // At its middle.
    middle: real,
    ln_gamma: real,
    stress: real,
    sensed: real,
}

// One cell of the mesh that every finer one divides. The lengths of its parts follow a parabola, which has these
// shares of their mean at its two ends.
struct BaseCell {
    length: real,
    left_share: real,
    right_share: real,
}

// A base mesh has room for the most cells that it can have.
struct BaseMesh {
    cells: array<Words, 32>,
}

// The coarsest steps under a law that changes abruptly in time. So many ScheduledSteps follow.
struct Schedule {
    steps: real,
}

// As shares of the final time.
struct ScheduledStep {
    start: real,
    length: real,
}

// The stresses at which a typed law has been read.
struct StressSweep {
    lowest: real,
    highest: real,
    // The largest change from one step to the next, or from one cell to the next.
    stride: real,
}
