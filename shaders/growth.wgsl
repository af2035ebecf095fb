// Growth on a line: one whole simulation for each member.
//
// Cells carry their length and stretch α, and the nodes between them carry q = s - p. A BDF2 step,
// linearised about an extrapolated state, is a tridiagonal system in q. Passes over the cells alternate in
// direction, so that one pass both back-substitutes a step and eliminates the next.
//
// size() quads of four cells, and steps() time steps, an even number.
// Settings: the final time, and the first step's share of an even step.
// Input: the cells' first lengths. Output, for each quad: length, α and the foundation's length.

// Four cells as a step's elimination leaves them, in the order in which the next pass meets them.
struct Cells {
    // Across a cell q changes by spread·q - offset, and α = stretch + stiffness·q, with q at its near end.
    spread: quad,
    offset: quad,
    stretch: quad,
    stiffness: quad,
    // The foundation's length before this step's creep.
    foundation: quad,
    // The rest length, α and the foundation's length one step earlier.
    old_rest: quad,
    old_stretch: quad,
    old_foundation: quad,
}

fn load_cells(index: u32) -> Cells {
    let row = load_row(index);
    return Cells(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]);
}

fn store_reversed(index: u32, cells: Cells) {
    store_row(index, array<quad, 8>(
        cells.spread.wzyx, cells.offset.wzyx, cells.stretch.wzyx, cells.stiffness.wzyx,
        cells.foundation.wzyx, cells.old_rest.wzyx, cells.old_stretch.wzyx, cells.old_foundation.wzyx,
    ));
}

struct Solved {
    length: quad,
    stretch: quad,
    foundation: quad,
    far_q: real,
}

// `creep` is ρ times the step's implicit weight.
fn back_substitute(cells: Cells, q0: real, creep: real) -> Solved {
    let keep = 1.0 - cells.spread;
    let q1 = keep.x * q0 + cells.offset.x;
    let q2 = keep.y * q1 + cells.offset.y;
    let q3 = keep.z * q2 + cells.offset.z;
    let q = quad(q0, q1, q2, q3);
    let change = cells.spread * q - cells.offset;
    let foundation = cells.foundation + creep * change;
    return Solved(foundation + change, cells.stretch + cells.stiffness * q, foundation, q3 - change.w);
}

// What the cells so far leave to the next one: α = stretch + q·pull/give at its near end.
struct Front {
    stretch: real,
    pull: real,
    give: real,
}

struct Eliminated {
    spread: quad,
    offset: quad,
    stretch: quad,
    front: Front,
}

// Eliminates q at the near ends of four cells. In a cell α = base + slope·(change of q), and `spring` is the
// foundation's pull at that end. The stiffness goes from cell to cell as a fraction, so that no cell waits
// for another's division.
fn eliminate(before: Front, base: quad, slope: quad, spring: quad) -> Eliminated {
    let held0 = before.pull + spring.x * before.give;
    let give0 = slope.x * before.give + held0;
    let held1 = slope.x * held0 + spring.y * give0;
    let give1 = slope.y * give0 + held1;
    let held2 = slope.y * held1 + spring.z * give1;
    let give2 = slope.z * give1 + held2;
    let held3 = slope.z * held2 + spring.w * give2;
    let inverse = 1.0 / quad(give0, give1, give2, slope.w * give2 + held3);
    let spread = quad(held0, held1, held2, held3) * inverse;

    let stretch0 = before.stretch + spread.x * (base.x - before.stretch);
    let stretch1 = stretch0 + spread.y * (base.y - stretch0);
    let stretch2 = stretch1 + spread.z * (base.z - stretch1);
    let misfit = base - quad(before.stretch, stretch0, stretch1, stretch2);
    let stretch = quad(stretch0, stretch1, stretch2, stretch2 + spread.w * misfit.w);
    let offset = misfit * (quad(before.give, give0, give1, give2) * inverse);
    return Eliminated(spread, offset, stretch, Front(stretch.w, slope.w * spread.w, 1.0));
}

struct Step {
    // The ratio to the previous step, BDF2's weight on the previous change, and its implicit weight.
    ratio: real,
    memory: real,
    beta: real,
    // The terms in g², g³ and g⁴ that make the step exact for steady growth. They are used for g from 0 to 1.
    fitting: vec3<real>,
}

// Steps lengthen evenly, since the stress builds up early.
fn time_step(number: u32) -> Step {
    let settings = load_input(SETTINGS_AT);
    let count = real(steps());
    let gain = 2.0 * (1.0 - settings.y) / count;
    let share = settings.y + gain * (real(number) - 0.5);
    var ratio: real = 0.0;
    if number > 1u {
        ratio = share / (share - gain);
    }
    let scale = 1.0 / (1.0 + 2.0 * ratio);
    let memory = ratio * ratio * scale;
    let unit = settings.x / count;
    let spans = unit * vec2(share, 2.0 * share - gain);
    let squares = vec2(1.0 + memory, -memory) * spans * spans;
    let fitting = vec3(-0.5 * (squares.x + squares.y), dot(squares, spans) * (1.0 / 6.0), dot(squares, spans * spans) * (-1.0 / 24.0));
    return Step(ratio, memory, spans.x * (1.0 + ratio) * scale, fitting);
}

fn start() {
    for (var index = 0u; index < size(); index++) {
        let h = load_input(BODY_AT + index).wzyx;
        store_reversed(index, Cells(quad(0.0), quad(0.0), quad(1.0), quad(0.0), h, h, quad(1.0), h));
    }
}

fn advance(p: Parameters, number: u32) {
    let old_creep = p.rho * time_step(number - 1u).beta;
    let step = time_step(number);
    let compliance = 1.0 / p.stretchability;
    let upward = number % 2u;
    let heading = 2.0 * real(upward) - 1.0;
    var s = 1.0 - real(upward);
    var q: real = 0.0;
    var last_length: real = 0.0;
    // A rigid cell before the first one holds q = 0 at the end. Its stretch has no effect, and zero costs no digits.
    var front = Front(0.0, 1.0, 0.0);
    for (var count = 0u; count < size(); count++) {
        let index = select(size() - 1u - count, count, upward == 1u);
        let cells = load_cells(index);
        let now = back_substitute(cells, q, old_creep);
        q = now.far_q;

        let rest_now = now.length / now.stretch;
        let rest = rest_now + step.memory * (rest_now - cells.old_rest);
        let foundation = now.foundation + step.memory * (now.foundation - cells.old_foundation);
        let length = max(now.length + step.ratio * (now.length - cells.old_rest * cells.old_stretch), 0.25 * now.length);
        let stretch = now.stretch + step.ratio * (now.stretch - cells.old_stretch);

        let span = 0.5 * (length + quad(last_length, length.xyz));
        let s0 = s + heading * span.x;
        let s1 = s0 + heading * span.y;
        let s2 = s1 + heading * span.z;
        s = s2 + heading * span.w;
        last_length = length.w;
        let rate = growth_rate(p, quad(s0, s1, s2, s), (stretch - 1.0) * compliance);

        // length·(1 - β·g) = rest·α, solved for α and linearised in the length.
        let feedback = step.beta * compliance * rate.slope;
        let g = clamp(rate.g, quad(0.0), quad(1.0));
        let fitted = step.beta * rate.g + g * g * (step.fitting.x + g * (step.fitting.y + g * step.fitting.z));
        let free = 1.0 - fitted + feedback * stretch;
        let inverse = 1.0 / (rest + length * feedback);
        let by_length = free * rest * inverse * inverse;
        let base = length * free * inverse + by_length * (foundation - length);
        let slope = by_length * (1.0 + step.beta * p.rho);
        let spring = p.k * p.stretchability * span;

        let done = eliminate(front, base, slope, spring);
        front = done.front;
        store_reversed(index, Cells(done.spread, done.offset, done.stretch, slope * done.spread, foundation, rest_now, now.stretch, now.foundation));
    }
}

fn finish(p: Parameters) {
    let creep = p.rho * time_step(steps()).beta;
    var q: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let now = back_substitute(load_cells(index), q, creep);
        q = now.far_q;
        store_output(3u * index, now.length);
        store_output(3u * index + 1u, now.stretch);
        store_output(3u * index + 2u, now.foundation);
    }
}

fn run() {
    let p = load_parameters(0u);
    if first_pass() == 0u {
        start();
    }
    for (var done = first_pass(); done < end_pass(); done++) {
        advance(p, done + 1u);
    }
    if end_pass() == steps() {
        finish(p);
    }
}
