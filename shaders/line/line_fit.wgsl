// Fits a BaseMesh to the pilot simulation that has just run on size() quads of cells. It is fine where the signal,
// the stress and the kinks need it, at the end and at the start.
// See "Growth on a line" in docs/methods.md.

// uses: line/survey

struct LineFitArguments {
    mesh: real,
    cells: real,
    // φ, if the law uses that name.
    least_feedback: real,
    signal_width: real,
    // The weight and the width of a further refinement at each kink.
    front_weight: real,
    front_width: real,
    // The weight of the material's variation, and the α below which the base counts as squeezed.
    material_weight: real,
    squeezed_stretch: real,
}

struct LineFitReply {
    is_physical: real,
    feedback: real,
    // Of the Onset.
    onset_at: real,
    onset_rise: real,
}

const OPERATIONS = 1500u;
// The width of the refinement at a kink and at the top.
const LAYER: real = 0.05;
// A pilot cannot tell a smaller α from none.
const LEAST_STRETCH: real = 0.005;

// The ends of the four parts of one of the pilot's cells: before growth, and by the measure that the mesh shares out.
struct Measured {
    s0: quad,
    measure: quad,
}

fn exp_asinh(x: quad) -> quad {
    return x + sqrt(x * x + 1.0);
}

struct Weights {
    // The scale of S0 that ends up within the signal's width.
    base: real,
    kink: real,
    top: real,
}

fn measure_at(given: LineFitArguments, weights: Weights, s0: quad, s: quad) -> quad {
    var measure = s + logarithm(exp_asinh(s0 / weights.base) * exp_asinh(s / given.signal_width))
        - weights.top * logarithm(exp_asinh(max(1.0 - s, quad(0.0)) / LAYER));
    for (var index = 0u; index < MOST_MARKS; index++) {
        let kink = get_mark(index);
        if !any_lane(kink < LARGEST_USABLE) { break; }
        let offset = s - min(kink, 1.0);
        let refinement = weights.kink * offset / (abs(offset) + LAYER) + given.front_weight * offset / (abs(offset) + given.front_width);
        measure += select(quad(0.0), refinement, kink < LARGEST_USABLE);
    }
    return measure;
}

// How much the material changes ln α and ln(1 + K) under this stress, from `start` to each of four ascending places.
fn variation(p: Model, stress: real, start: real, s: quad) -> quad {
    let before = material_at(p, quad(start, s.xyz));
    let after = material_at(p, s);
    let strain = p.stretchability * stress;
    let stretches = max(1.0 + strain * after.softness, quad(LEAST_STRETCH)) / max(1.0 + strain * before.softness, quad(LEAST_STRETCH));
    let attachments = (1.0 + abs(after.attachment)) / (1.0 + abs(before.attachment));
    return running_total(logarithm(max(stretches, 1.0 / stretches) * max(attachments, 1.0 / attachments)));
}

fn run() {
    let given = given_line_fit_arguments(0u);
    let p = own_model();
    let surveyed = survey(p, given.least_feedback);
    let feedback = surveyed.findings.feedback;
    let first = get_final_cells(0u);
    // Cells leave a squeezed base sooner than their lengths there suggest.
    let squeeze = select(real(1.0), clamp(first.stretch.x / given.squeezed_stretch, LEAST_STRETCH, 1.0), EXTENDED);
    // Feedback confines changes of stress to layers about √(ρ/kφ) wide. Where the top grows too, its fixed end
    // leaves a layer in the stress.
    let weights = Weights(
        squeeze * given.signal_width * first.first_length.x / first.length.x, min(sqrt(p.k * feedback / max(p.rho, 1.0)) / 20.0, 1.5),
        min(2.0 * abs(wnt_signal(p, quad(1.0)).x), 0.6),
    );

    let measured_at = cells_at(0u);
    let at_base = measure_at(given, weights, quad(0.0), quad(0.0)).x;
    var ends = vec2<real>(0.0);
    var whole: real = 0.0;
    var varied: real = 0.0;
    for (var cell = 0u; cell < 4u * size(); cell++) {
        let cells = get_final_cells(cell / 4u);
        let lengths = vec2(cells.first_length[cell % 4u], cells.length[cell % 4u]);
        let quarters = quad(0.25, 0.5, 0.75, 1.0);
        let s0 = ends.x + lengths.x * quarters;
        let s = ends.y + lengths.y * quarters;
        var measure = measure_at(given, weights, s0, s) - at_base;
        if EXTENDED {
            let stresses = get_final_stresses(cell / 4u);
            let so_far = varied + variation(p, stresses.stress[cell % 4u], ends.y, s);
            measure += given.material_weight * so_far;
            varied = so_far.w;
        }
        remember_measured(measured_at + cell * MEASURED_QUADS, Measured(s0, measure));
        ends += lengths;
        whole = measure.w;
    }

    // Each turn finds one more node, and so completes the cell before the last.
    var node: real = 0.0;
    var length: real = 0.0;
    var length_before: real = 0.0;
    for (var index = 0u; (index <= BASE_MESH_QUADS) & any_lane(real(index) <= given.cells); index++) {
        let wanted = whole * min(real(index + 1u) / given.cells, 1.0);
        var next_node: real = 0.0;
        var before = Spot();
        for (var cell = 0u; (cell < 4u * size()) & any_lane(before.value < wanted); cell++) {
            let here = recall_measured(measured_at + cell * MEASURED_QUADS);
            let starts = quad(before.value, here.measure.xyz);
            if any_lane(here.measure.w >= wanted) {
                let shares = clamp((wanted - starts) / (here.measure - starts), quad(0.0), quad(1.0));
                let inside = before.s + dot(shares, here.s0 - quad(before.s, here.s0.xyz));
                next_node = select(next_node, inside, (before.value < wanted) & (here.measure.w >= wanted));
            }
            before = Spot(here.s0.w, here.measure.w);
        }
        let next_length = next_node - node;
        if index > 0u {
            // At a node the lengths of the parts are the harmonic mean of the two cells'. At an end they level off.
            let left = 2.0 * length_before / (length_before + length);
            let right = 2.0 * next_length / (next_length + length);
            let cell = BaseCell(length, select(left, 1.5 - 0.5 * right, index == 1u), select(right, 1.5 - 0.5 * left, real(index) == given.cells));
            store_base_cell(given.mesh + real(index - 1u), cell);
        }
        length_before = length;
        length = next_length;
        node = next_node;
    }
    let onset = recall_onset(cells_at(size()));
    reply_line_fit_reply(0u, LineFitReply(surveyed.is_physical * indicator(surveyed.findings.rate_sum < LARGEST_USABLE), feedback, onset.at, onset.rise));
}
