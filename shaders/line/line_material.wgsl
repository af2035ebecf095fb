// Looks for what the material hides between the cells of the simulation that has just been surveyed.
// See "Growth on a line" in docs/methods.md.

// uses: common/law common/polynomial line/cells

struct LineMaterialArguments {
    // In at least how many places.
    places: real,
}

struct LineMaterialReply {
    // The stress that would come of the difference between the material and the cubics through the cells' values.
    unseen_stress: real,
    // The largest E in a cell.
    stiffest: real,
}

const OPERATIONS = 800u;

fn run() {
    let places = given_line_material_arguments(0u).places;
    let p = own_model();
    var unseen_stress: real = 0.0;
    var least_softness = NOT_FINITE;
    // At the node within the interval.
    var q: real = 0.0;
    for (var interval = 0u; interval + 1u < sample_count(); interval++) {
        let first = min(max(interval, 1u) - 1u, sample_count() - 4u);
        let knots = quad(get_sample(first).s, get_sample(first + 1u).s, get_sample(first + 2u).s, get_sample(first + 3u).s);
        let seen = material_at(p, knots);
        let softness = cubic_through(knots, seen.softness);
        let attachment = cubic_through(knots, seen.attachment);
        let start = get_sample(interval).s;
        let width = get_sample(interval + 1u).s - start;
        let pieces = max(ceil(0.25 * places * clamp(width, 0.0, 1.0)), 1.0);
        // The integrals of what the cubics miss of 1/E and of K.
        var missed = vec2<real>(0.0);
        for (var piece = 0u; any_lane(real(piece) < pieces); piece++) {
            let s = start + (width / pieces) * (real(piece) + quad(0.125, 0.375, 0.625, 0.875));
            let material = material_at(p, s);
            let sums = vec2(total(material.softness - values_of(softness, s)), total(material.attachment - values_of(attachment, s)));
            missed += select(vec2<real>(0.0), (0.25 * width / pieces) * sums, real(piece) < pieces);
        }

        let cell = min(interval, 4u * size() - 1u);
        let cells = get_final_cells(cell / 4u);
        var stress: real = 0.0;
        if EXTENDED {
            let stresses = get_final_stresses(cell / 4u);
            stress = stresses.stress[cell % 4u];
        }
        // A misfit in length is taken up by the whole rod, or by as much of it as the springs let move.
        let softest = greatest(seen.softness);
        let inverse_reach = 1.0 + sqrt(max(p.k * p.stretchability * softest * greatest(seen.attachment), 0.0));
        unseen_stress += abs(stress * missed.x) * inverse_reach / softest + abs(p.k * q * missed.y);
        least_softness = min(least_softness, least(seen.softness));
        q += cells.length[cell % 4u] - cells.foundation[cell % 4u];
    }
    reply_line_material_reply(0u, LineMaterialReply(unseen_stress, 1.0 / least_softness));
}
