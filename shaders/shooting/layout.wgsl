// What the Newton kernels of the steady crypt and the crypt in time share with the host.

// A change of the rod at a node, and at the stages of the segment after it.
struct Change {
    stage_theta: quad,
    stage_stress: quad,
    theta: real,
    m: real,
    nx: real,
    ny: real,
    w: real,
    qx: real,
    qy: real,
    sensed: real, // extended
    stage_sensed: quad, // extended
}
