// Plans the next mesh of a steady crypt of size() segments that has just been surveyed. It equidistributes the error
// indicator, and has a node on each mark. The plan stays beside the state, for the remesh kernel.
// See "Meshes" in docs/methods.md.

// uses: steady/spans

struct PlanArguments {
    state: real,
    density: Density,
}

struct PlanReply {
    // 0 if the state's own nodes are out of order.
    segments: real,
}

const OPERATIONS = 200u;
// Segments may lengthen by this much for each unit of distance from a short one.
const GRADING: real = 1.0;
const MOST_SPLIT: real = 4.0;
// Marks that are closer than this share of a segment count as one.
const CLOSEST_MARKS: real = 1e-3;

struct Spacing {
    h: real,
    // The length of the new segments here, and the length that the neighbours must keep close to.
    length: real,
    binding: real,
    // The count of new segments before this one.
    count: real,
}

fn spacing_at(segment: u32) -> u32 { return span_at(size() + 1u) + segment * PLANNER_QUADS_PER_NODE; }
fn get_spacing(segment: u32) -> Spacing { return recall_spacing(spacing_at(segment)); }
fn get_piece(piece: u32) -> Piece { return recall_piece(spacing_at(piece) + SPACING_QUADS); }
fn set_piece(piece: u32, value: Piece) { remember_piece(spacing_at(piece) + SPACING_QUADS, value); }

// Given the wavenumber that the foundation sets, and the stress over the stretch.
fn longest_segment(density: Density, on_foundation: real, load: real) -> real {
    let under_load = max(sqrt(abs(load)), 1e-10);
    let slow = select(max(on_foundation, 2.0 * under_load), on_foundation * min(on_foundation / under_load, 1.0), load > 0.0);
    return min(density.reach / under_load, density.slow_reach / max(slow, 1e-10));
}

// Returns the count of new segments in all, which is not usable if the nodes are out of order.
fn choose_lengths(state: real, density: Density) -> real {
    let p = member_parameters(0u);
    let on_foundation = sqrt(sqrt(p.k));
    var before = Spacing(0.0, 0.0, NOT_FINITE, 0.0);
    for (var index = 0u; index < size(); index++) {
        let h = node_sample(index + 1u).s - node_sample(index).s;
        let roughness = max(load_error_indicator(indicator_at(state, real(index))).value / density.indicator, get_flux(index).excess);
        // The indicator goes as the fourth power of the length.
        let split = clamp(sqrt(sqrt(roughness)), density.least_split, MOST_SPLIT);
        let n = get_sample(5u * index + 2u).stress;
        let own = get_flux(index);
        let load = select(n / (1.0 + p.stretchability * n), own.load, EXTENDED);
        let length = min(h / split, longest_segment(density, on_foundation * select(real(1.0), sqrt(sqrt(own.support)), EXTENDED), load));
        // A segment squeezed between marks is short by chance, and its neighbours need not follow it.
        let binding = min(select(NOT_FINITE, length, roughness > 0.1), before.binding + GRADING * 0.5 * (before.h + h));
        before = Spacing(h, min(length, binding), binding, 0.0);
        remember_spacing(spacing_at(index), before);
    }
    for (var count = 2u; count <= size(); count++) {
        let here = get_spacing(size() - count);
        let binding = min(here.binding, before.binding + GRADING * 0.5 * (before.h + here.h));
        before = Spacing(here.h, min(here.length, binding), binding, 0.0);
        remember_spacing(spacing_at(size() - count), before);
    }
    var count: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let here = get_spacing(index);
        let after = count + select(NOT_FINITE, here.h / here.length, here.h > 0.0);
        remember_spacing(spacing_at(index), Spacing(here.h, here.length, here.binding, count));
        store_interval(interval_at(state, real(index)), Interval(node_sample(index).s, node_sample(index + 1u).s, count, after));
        count = after;
    }
    return count;
}

fn count_before(s: real) -> real {
    var count: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let start = node_sample(index).s;
        if !any_lane((s > start) & (s < LARGEST_USABLE)) { break; }
        let here = get_spacing(index);
        count = select(count, here.count + min(s - start, here.h) / here.length, s > start);
    }
    return count;
}

// The least usual number of segments that is at least `wanted`. Few sizes make large groups.
fn usual_size(wanted: real) -> real {
    var unit: real = 2.0;
    for (var doubling = 0u; doubling < 10u; doubling++) {
        unit = select(unit, 2.0 * unit, wanted > 8.0 * unit);
    }
    return max(ceiling_of_quotient(wanted, unit) * unit, 8.0);
}

fn run() {
    let given = given_plan_arguments(0u);
    let whole = choose_lengths(given.state, given.density);
    let is_valid = whole < 1e4;

    // There is a piece before each mark and one after the last. Those of skipped marks are empty.
    var pieces = 0u;
    var cut: real = 0.0;
    var needed: real = 0.0;
    let most_pieces = min(MOST_MARKS, size() + 1u);
    while (pieces < most_pieces) & any_lane(is_valid & (cut < whole)) {
        let mark = select(get_mark(pieces), NOT_FINITE, pieces + 1u == most_pieces);
        let count = count_before(mark);
        let is_apart = (count > cut + CLOSEST_MARKS) & (count < whole - CLOSEST_MARKS);
        let next_cut = select(whole, select(cut, count, is_apart), mark < LARGEST_USABLE);
        let segments = select(real(0.0), max(ceil(next_cut - cut - 0.1), 1.0), next_cut > cut);
        set_piece(pieces, Piece(0.0, segments, next_cut - cut));
        needed += segments;
        cut = next_cut;
        pieces++;
    }

    // Each segment that rounding up adds goes to the fullest piece.
    let segments = select(real(0.0), usual_size(needed), is_valid);
    for (var added = 0u; any_lane(needed + real(added) < segments); added++) {
        var fullest = Spot();
        for (var index = 0u; index < pieces; index++) {
            let piece = get_piece(index);
            let load = piece.count / max(piece.segments, 1.0);
            fullest = choose_spot(fullest, Spot(real(index), load), load > fullest.value);
        }
        for (var index = 0u; index < pieces; index++) {
            let piece = get_piece(index);
            let gains = (fullest.s == real(index)) & (needed + real(added) < segments);
            set_piece(index, Piece(0.0, piece.segments + indicator(gains), piece.count));
        }
    }
    var first_node: real = 0.0;
    for (var index = 0u; index < pieces; index++) {
        let piece = get_piece(index);
        store_piece(piece_at(given.state, real(index)), Piece(first_node, piece.segments, piece.count));
        first_node += piece.segments;
    }
    reply_plan_reply(0u, PlanReply(segments));
}
