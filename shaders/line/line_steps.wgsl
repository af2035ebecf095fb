// Growth on a line: one whole simulation for each member. See "Growth on a line" in docs/methods.md.
//
// Cells carry their length and stretch α, and the nodes between them carry q = s - p. A BDF2 step,
// linearised about an extrapolated state, is a tridiagonal system in q. Passes over the cells alternate in
// direction, so that one pass both back-substitutes a step and eliminates the next.
// A sensed stress takes the same BDF2 step, and so is linear in the new stress. It adds no unknown to the system.
//
// size() quads of four cells, and steps() time steps, an even number. The rod at the final time stays in scratch.

// uses: common/law line/resident line/schedule

struct LineStepsArguments {
    // A BaseMesh, each of whose cells is divided into `parts`. With no parts, the nodes follow sinh(grading·ξ).
    mesh: real,
    parts: real,
    grading: real,
    final_time: real,
    // The first and the last step, as shares of an even one. With no opening, a Schedule follows the BaseMesh.
    opening: real,
    closing: real,
    // The steps are shortened by the share `focus` around this share of their count.
    focus_at: real,
    focus: real,
}

const FOR_SOME_STEPS = 1u;
const OPERATIONS = 400u;
// The share of the steps on either side of a focus that are shortened.
const FOCUS_WIDTH: real = 0.14;
// Below 2, so that a cell's tension still rises with its far end and falls with its near end.
const STEEPEST_TILT: real = 1.8;

fn store_reversed(index: u32, cells: Cells) {
    set_cells(index, Cells(
        cells.spread.wzyx, cells.offset.wzyx, cells.tension.wzyx, cells.stiffness.wzyx,
        cells.foundation.wzyx, cells.old_rest.wzyx, cells.old_tension.wzyx, cells.old_foundation.wzyx,
        cells.inverse_rest.wzyx, cells.inverse_rest_fall.wzyx, cells.sensed.wzyx, cells.old_length.wzyx, cells.old_sensed.wzyx,
    ));
}

fn strain_of(tension: quad) -> quad {
    return select(tension - 1.0, tension, EXTENDED);
}

// What relaxes within a step: ρ times its implicit weight, and the share of the way that ñ goes towards n.
struct Relaxation {
    creep: real,
    sensing: real,
}

fn relaxation_in(p: Model, step: Step) -> Relaxation {
    // A step of no length with no delay must not give 0/0.
    let beta = max(step.beta, 1e-30);
    return Relaxation(p.rho * step.beta, select(real(1.0), beta / (beta + p.delay), EXTENDED));
}

fn sensed_stress(before: quad, stress: quad, relaxation: Relaxation) -> quad {
    return select(stress, before + relaxation.sensing * (stress - before), EXTENDED);
}

struct Solved {
    length: quad,
    tension: quad,
    foundation: quad,
    far_q: real,
}

fn back_substitute(cells: Cells, q0: real, creep: real) -> Solved {
    let keep = 1.0 - cells.spread;
    let q1 = keep.x * q0 + cells.offset.x;
    let q2 = keep.y * q1 + cells.offset.y;
    let q3 = keep.z * q2 + cells.offset.z;
    let q = quad(q0, q1, q2, q3);
    let change = cells.spread * q - cells.offset;
    let foundation = cells.foundation + creep * change;
    return Solved(foundation + change, cells.tension + cells.stiffness * q, foundation, q3 - change.w);
}

fn rest_length(cells: Cells, now: Solved) -> quad {
    return select(now.length / now.tension, 1.0 / (cells.inverse_rest - cells.inverse_rest_fall * now.tension), EXTENDED);
}

// What the cells so far leave to the next one: its tension is tension + q·pull/give at its near end.
struct Front {
    tension: real,
    pull: real,
    give: real,
}

struct Eliminated {
    spread: quad,
    offset: quad,
    tension: quad,
    stiffness: quad,
    front: Front,
}

// Eliminates q at the near ends of four cells. A cell's tension is base + far·q - near·q, with q at its far and its near
// end, and `spring` is the foundation's pull at the near one. The stiffness goes from cell to cell as a fraction, so
// that no cell waits for another's division.
fn eliminate(before: Front, base: quad, near: quad, far: quad, spring: quad) -> Eliminated {
    let held0 = before.pull + spring.x * before.give;
    let give0 = near.x * before.give + held0;
    let held1 = far.x * held0 + spring.y * give0;
    let give1 = near.y * give0 + held1;
    let held2 = far.y * held1 + spring.z * give1;
    let give2 = near.z * give1 + held2;
    let held3 = far.z * held2 + spring.w * give2;
    let inverse = 1.0 / quad(give0, give1, give2, near.w * give2 + held3);
    let share = quad(held0, held1, held2, held3) * inverse;

    let tension0 = before.tension + share.x * (base.x - before.tension);
    let tension1 = tension0 + share.y * (base.y - tension0);
    let tension2 = tension1 + share.z * (base.z - tension1);
    let misfit = base - quad(before.tension, tension0, tension1, tension2);
    let tension = quad(tension0, tension1, tension2, tension2 + share.w * misfit.w);
    let compliance = quad(before.give, give0, give1, give2) * inverse;
    let spread = select(share, share + (near - far) * compliance, EXTENDED);
    return Eliminated(spread, misfit * compliance, tension, far * share, Front(tension.w, far.w * share.w, 1.0));
}

struct Step {
    // The ratio to the previous step, BDF2's weight on the previous change, and its implicit weight.
    ratio: real,
    memory: real,
    beta: real,
    // The terms in g², g³ and g⁴ that make the step exact for steady growth. They are used for g from 0 to 1.
    fitting: vec3<real>,
    end_time: real,
}

// The share of the final time that has passed after these shares of the steps. The stress builds up early, so the
// lengths of the steps follow a parabola, on a clock that runs slowly through the focus.
fn time_share(given: LineStepsArguments, x: quad) -> quad {
    let ends = slowed(given, quad(0.0, 1.0, 0.0, 1.0));
    let y = (slowed(given, x) - ends.x) / (ends.y - ends.x);
    let bulge = 6.0 - 3.0 * (given.opening + given.closing);
    return y * (given.opening + y * (0.5 * (given.closing - given.opening + bulge) - y * (bulge / 3.0)));
}

fn slowed(given: LineStepsArguments, x: quad) -> quad {
    let offset = x - given.focus_at;
    return x - given.focus * FOCUS_WIDTH * offset / sqrt(FOCUS_WIDTH * FOCUS_WIDTH + offset * offset);
}

fn time_step(given: LineStepsArguments, number: u32) -> Step {
    let times = in_order(time_share(given, (real(number) - quad(0.0, 1.0, 2.0, 2.0)) / real(steps())));
    let lengths = times.xy - times.yz;
    // This step, the one before, and both.
    var shares = vec3(lengths, lengths.x + lengths.y);
    var end = times.x;
    if has_typed_law() {
        let is_scheduled = given.opening == 0.0;
        if any_lane(is_scheduled) {
            let schedule = given.mesh + real(BASE_MESH_QUADS);
            let step = scheduled_step(schedule, number);
            let before = scheduled_step(schedule, max(number, 1u) - 1u);
            shares = select(shares, vec3(step.length, before.length, step.length + before.length), is_scheduled);
            end = select(end, step.start + step.length, is_scheduled);
        }
    }
    var ratio: real = 0.0;
    if number > 1u {
        ratio = shares.x / shares.y;
    }
    let scale = 1.0 / (1.0 + 2.0 * ratio);
    let memory = ratio * ratio * scale;
    let spans = given.final_time * shares.xz;
    let squares = vec2(1.0 + memory, -memory) * spans * spans;
    let fitting = vec3(-0.5 * (squares.x + squares.y), dot(squares, spans) * (1.0 / 6.0), dot(squares, spans * spans) * (-1.0 / 24.0));
    return Step(ratio, memory, spans.x * (1.0 + ratio) * scale, fitting, given.final_time * end);
}

// The mean of a BaseCell's parabola over one of its parts.
fn part_length(given: LineStepsArguments, cell: real) -> real {
    let parts = max(given.parts, 1.0);
    let whole = floor((cell + 0.5) / parts);
    let base = load_base_cell(given.mesh + select(real(0.0), whole, given.parts > 0.0));
    let x = (cell + 0.5) / parts - whole;
    let bulge = 6.0 - 3.0 * (base.left_share + base.right_share);
    let share = base.left_share + x * (base.right_share - base.left_share) + bulge * (x * (1.0 - x) - 1.0 / (12.0 * parts * parts));
    return base.length * share / parts;
}

fn start(given: LineStepsArguments) {
    var sum: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let cells = real(4u * index) + quad(0.0, 1.0, 2.0, 3.0);
        var h = quad();
        if any_lane(given.parts > 0.0) {
            h = quad(part_length(given, cells.x), part_length(given, cells.y), part_length(given, cells.z), part_length(given, cells.w));
        }
        if any_lane(given.parts == 0.0) {
            let rising = exponential(given.grading * (cells + 0.5) / real(4u * size()));
            h = select(h, rising + 1.0 / rising, given.parts == 0.0);
        }
        remember_final_cells(final_cells_at(index), FinalCells(h, h, quad(1.0), h));
        sum += total(h);
    }
    for (var index = 0u; index < size(); index++) {
        let h = get_final_cells(index).first_length / sum;
        remember_final_cells(final_cells_at(index), FinalCells(h, h, quad(1.0), h));
        let at_rest = select(quad(1.0), quad(0.0), EXTENDED);
        set_cells(index, Cells(quad(0.0), quad(0.0), at_rest, quad(0.0), h, h, at_rest, h, 1.0 / h, quad(0.0), quad(0.0), h, quad(0.0)));
    }
    set_findings(Findings());
    remember_onset(cells_at(size()), Onset());
    remember_stress_sweep(stress_sweep_at(), StressSweep());
}

// `now` is the stress at the start of a step, and `next` that at which the step reads the law.
fn swept(sweep: StressSweep, now: quad, next: quad) -> StressSweep {
    let stride = max(abs(next - now), abs(next - next.yzwz));
    return StressSweep(min(sweep.lowest, least(next)), max(sweep.highest, greatest(next)), max(sweep.stride, greatest(stride)));
}

// Returns the largest |g| of a typed law.
fn advance(p: Model, old: Relaxation, step: Step, number: u32) -> real {
    var largest_rate: real = 0.0;
    var sweep = StressSweep();
    if has_typed_law() {
        sweep = recall_stress_sweep(stress_sweep_at());
    }
    let compliance = 1.0 / p.stretchability;
    let relaxation = relaxation_in(p, step);
    let upward = number % 2u;
    let heading = 2.0 * real(upward) - 1.0;
    var s = 1.0 - real(upward);
    var q: real = 0.0;
    var last_length: real = 0.0;
    var last_attached: real = 0.0;
    var last_softness: real = 0.0;
    // How far the foundation's end lies beyond the extrapolated rod's, after the cells so far.
    var last_lead: real = 0.0;
    // A rigid cell before the first one holds q = 0 at the end. Its tension has no effect, and zero costs no digits.
    var front = Front(0.0, 1.0, 0.0);
    for (var count = 0u; count < size(); count++) {
        let index = select(size() - 1u - count, count, upward == 1u);
        let cells = get_cells(index);
        let now = back_substitute(cells, q, old.creep);
        q = now.far_q;

        let rest_now = rest_length(cells, now);
        let rest = rest_now + step.memory * (rest_now - cells.old_rest);
        let foundation = now.foundation + step.memory * (now.foundation - cells.old_foundation);
        let sensed_now = sensed_stress(cells.sensed, strain_of(now.tension) * compliance, old);
        let sensed = sensed_now + step.memory * (sensed_now - cells.old_sensed);
        let old_length = select(cells.old_rest * cells.old_tension, cells.old_length, EXTENDED);
        let length = max(now.length + step.ratio * (now.length - old_length), 0.25 * now.length);
        let tension = now.tension + step.ratio * (now.tension - cells.old_tension);

        let span = 0.5 * (length + quad(last_length, length.xyz));
        let s0 = s + heading * span.x;
        let s1 = s0 + heading * span.y;
        let s2 = s1 + heading * span.z;
        s = s2 + heading * span.w;
        last_length = length.w;
        let middles = quad(s0, s1, s2, s);
        let sensed_next = sensed_stress(sensed, strain_of(tension) * compliance, relaxation);
        let rate = growth_rate(p, middles, sensed_next);
        if has_typed_law() {
            sweep = swept(sweep, sensed_now, sensed_next);
            largest_rate = max(largest_rate, greatest(abs(rate.g)));
        }
        let material = material_at(p, middles);
        let attached = length * material.attachment;
        let attached_span = select(span, 0.5 * (attached + quad(last_attached, attached.xyz)), EXTENDED);

        // length·(1 - β·g) = rest·α, solved for the tension and linearised in the length.
        let feedback = step.beta * compliance * relaxation.sensing * rate.slope;
        let g = clamp(rate.g, quad(0.0), quad(1.0));
        let fitted = step.beta * rate.g + g * g * (step.fitting.x + g * (step.fitting.y + g * step.fitting.z));
        let free = 1.0 - fitted + feedback * tension;
        let inverse = 1.0 / (rest * material.softness + length * feedback);
        let by_length = select(free, free * material.softness + feedback, EXTENDED) * rest * inverse * inverse;
        let base = select(length * free, length * free - rest, EXTENDED) * inverse + by_length * (foundation - length);
        let slope = by_length * (1.0 + step.beta * p.rho);
        let spring = p.k * p.stretchability * attached_span;

        // Where E varies, the tension also depends on where the cell ends up. Leaving that to the extrapolation
        // would be unstable in a soft base, which is squeezed to a small share of its length.
        let softness_before = quad(select(last_softness, material.softness.x, count == 0u), material.softness.xyz);
        let steepest = STEEPEST_TILT * abs(by_length);
        let by_place = clamp(rest * tension * inverse * (softness_before - material.softness) / span, -steepest, steepest);
        let excess = foundation - length;
        let leads = last_lead + running_total(excess);
        let tilt = by_place * (0.5 + 0.5 * relaxation.creep);
        if EXTENDED {
            last_attached = attached.w;
            last_softness = material.softness.w;
            last_lead = leads.w;
        }

        let done = eliminate(
            front, select(base, base + by_place * (leads - 0.5 * excess), EXTENDED),
            select(slope, slope - tilt, EXTENDED), select(slope, slope + tilt, EXTENDED), spring,
        );
        front = done.front;
        let inverse_rest = 1.0 / rest;
        store_reversed(index, Cells(
            done.spread, done.offset, done.tension, done.stiffness, foundation, rest_now, now.tension, now.foundation,
            free * inverse_rest, feedback * inverse_rest, sensed, now.length, sensed_now,
        ));
    }
    if has_typed_law() {
        remember_stress_sweep(stress_sweep_at(), sweep);
    }
    return largest_rate;
}

// The step just taken has left the cells as they were at its start, with the base last if it went upward.
fn watch_base(p: Model, number: u32) {
    let cells = get_cells(0u);
    let stresses = select(strain_of(cells.old_tension) / p.stretchability, cells.old_sensed, EXTENDED);
    let slope = abs(growth_rate(p, quad(0.0), quad(select(stresses.x, stresses.w, number % 2u == 1u))).slope.x);
    let before = recall_onset(cells_at(size()));
    let rise = select(real(0.0), slope - before.slope, number > 1u);
    let at = select(before.at, (real(number) - 1.5) / real(steps()), rise > before.rise);
    remember_onset(cells_at(size()), Onset(at, max(rise, before.rise), slope));
}

fn finish(p: Model, relaxation: Relaxation) {
    var q: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let cells = get_cells(index);
        let now = back_substitute(cells, q, relaxation.creep);
        q = now.far_q;
        let stretch = select(now.tension, now.length / rest_length(cells, now), EXTENDED);
        remember_final_cells(final_cells_at(index), FinalCells(get_final_cells(index).first_length, now.length, stretch, now.foundation));
        if EXTENDED {
            let stress = now.tension / p.stretchability;
            remember_final_stresses(final_stresses_at(index), FinalStresses(stress, sensed_stress(cells.sensed, stress, relaxation)));
        }
    }
}

fn run() {
    let given = given_line_steps_arguments(0u);
    var p = own_model();
    if first_item() == 0u {
        start(given);
    } else {
        restore_resident_cells();
    }
    var findings = get_findings();
    var relaxation = relaxation_in(p, time_step(given, first_item()));
    for (var number = first_item() + 1u; number <= end_item(); number++) {
        let step = time_step(given, number);
        p.time = step.end_time;
        findings.rate_sum += advance(p, relaxation, step, number);
        relaxation = relaxation_in(p, step);
        if any_lane(given.parts == 0.0) {
            watch_base(p, number);
        }
    }
    set_findings(findings);
    if end_item() == steps() {
        finish(p, relaxation);
    } else {
        save_resident_cells();
    }
}
