// What the kernels of growth on a line share with the host.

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
