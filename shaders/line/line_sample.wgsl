// One row of a line's profile, by cubics through the nearest cells. A member is one arc length of one line.
// See "Growth on a line" in docs/methods.md.

// uses: common/law common/polynomial line/layout

struct LineSampleArguments {
    knots: real,
    cells: real,
    s: real,
}

struct LineSampleReply {
    s0: real,
    stress: real,
    foundation: real,
    ln_gamma: real,
    g: real,
    wnt: real,
    sensed: real,
}

const OPERATIONS = 600u;

fn knot_at(given: LineSampleArguments, index: real) -> LineKnot {
    return load_line_knot(given.knots + index * real(LINE_KNOT_QUADS));
}

// A cell, or its mirror image beyond either end. There q = 0 makes the stress level.
fn mirrored_cell(given: LineSampleArguments, index: real) -> LineKnot {
    let is_below = index < 0.0;
    let is_above = index >= given.cells;
    var knot = knot_at(given, select(select(index, -1.0 - index, is_below), 2.0 * given.cells - 1.0 - index, is_above));
    knot.middle = select(select(knot.middle, -knot.middle, is_below), 2.0 - knot.middle, is_above);
    return knot;
}

fn find_cell(given: LineSampleArguments) -> real {
    var low: real = 0.0;
    var high = given.cells;
    for (var halving = 0u; (halving < 16u) & any_lane(high - low > 1.0); halving++) {
        let middle = floor(0.5 * (low + high));
        let is_after = (knot_at(given, middle).s <= given.s) | (middle == low);
        low = select(low, middle, is_after);
        high = select(middle, high, is_after);
    }
    return low;
}

fn run() {
    let given = given_line_sample_arguments(0u);
    let cell = find_cell(given);
    var reply = LineSampleReply();

    let first_node = clamp(cell - 1.0, 0.0, given.cells - 3.0);
    let n = array(knot_at(given, first_node), knot_at(given, first_node + 1.0), knot_at(given, first_node + 2.0), knot_at(given, first_node + 3.0));
    let by_node = cubic_weights(quad(n[0].s, n[1].s, n[2].s, n[3].s), given.s);
    reply.s0 = dot(by_node, quad(n[0].s0, n[1].s0, n[2].s0, n[3].s0));
    reply.foundation = dot(by_node, quad(n[0].foundation, n[1].foundation, n[2].foundation, n[3].foundation));

    let first = cell - 1.0 - indicator(given.s <= knot_at(given, cell).middle);
    let c = array(mirrored_cell(given, first), mirrored_cell(given, first + 1.0), mirrored_cell(given, first + 2.0), mirrored_cell(given, first + 3.0));
    let by_cell = cubic_weights(quad(c[0].middle, c[1].middle, c[2].middle, c[3].middle), given.s);
    reply.ln_gamma = dot(by_cell, quad(c[0].ln_gamma, c[1].ln_gamma, c[2].ln_gamma, c[3].ln_gamma));
    reply.stress = dot(by_cell, quad(c[0].stress, c[1].stress, c[2].stress, c[3].stress));
    reply.sensed = dot(by_cell, quad(c[0].sensed, c[1].sensed, c[2].sensed, c[3].sensed));

    let p = own_model();
    reply.g = growth_rate(p, quad(given.s), quad(reply.sensed)).g.x;
    reply.wnt = wnt_signal(p, quad(given.s)).x;
    reply_line_sample_reply(0u, reply);
}
