// Finds where the growth law switches along a sampled rod.
//
// A kernel provides `sample_count`, the `stress_curve` between a sample and the next, and `at_kink`.

// uses: common/law common/polynomial common/samples

const FIFTHS = quad(0.2, 0.4, 0.6, 0.8);
// In place of a kink's number, asks for the zero of the curve itself.
const CURVE_ITSELF = 1000u;

fn signs_differ(a: real, b: real) -> bool {
    return indicator(a < 0.0) != indicator(b < 0.0);
}

// Between two spots of opposite sign. Each round keeps a fifth of the bracket, and a secant ends the search.
fn locate_zero(p: Model, which: u32, curve: Polynomial, first: Spot, last: Spot) -> real {
    var left = first;
    var right = last;
    for (var round = 0u; round < select(3u, 6u, is_double()); round++) {
        let s = left.s + (right.s - left.s) * FIFTHS;
        var values = values_of(curve, s);
        if which != CURVE_ITSELF {
            values = switching_function(p, which, s, values);
        }
        var is_passed = false;
        for (var part = 0u; part < 4u; part++) {
            let spot = Spot(s[part], values[part]);
            let differs = signs_differ(spot.value, first.value);
            right = choose_spot(right, spot, differs & !is_passed);
            is_passed |= differs;
            left = choose_spot(left, spot, !is_passed);
        }
    }
    let fall = left.value - right.value;
    return left.s + (right.s - left.s) * left.value / select(fall, real(1.0), fall == 0.0);
}

// Marks each kink, and offers g there as an extreme, since those often sit on one.
fn find_kinks(p: Model) {
    let last = sample_count() - 1u;
    for (var which = 0u; which <= typed_kinks(); which++) {
        for (var first = 0u; first < last; first += 3u) {
            let a = get_sample(first);
            let b = get_sample(first + 1u);
            let c = get_sample(min(first + 2u, last));
            let d = get_sample(min(first + 3u, last));
            let s = quad(a.s, b.s, c.s, d.s);
            let values = switching_function(p, which, s, quad(a.stress, b.stress, c.stress, d.stress));
            if !any_lane((least(values) < 0.0) & (greatest(values) >= 0.0)) { continue; }
            for (var part = 0u; part < 3u; part++) {
                let is_found = signs_differ(values[part], values[part + 1u]);
                if !any_lane(is_found) { continue; }
                let curve = stress_curve(first + part);
                let kink = locate_zero(p, which, curve, Spot(s[part], values[part]), Spot(s[part + 1u], values[part + 1u]));
                add_mark(is_found, kink);
                // The slopes on either side show whether feedback saturates nearby.
                let beside = kink + quad(0.0, -1e-4, 1e-4, 0.0);
                let rate = growth_rate(p, beside, values_of(curve, beside));
                offer_extreme(PEAK, is_found, Spot(kink, rate.g.x));
                offer_extreme(TROUGH, is_found, Spot(kink, -rate.g.x));
                at_kink(p, is_found, Spot(kink, rate.g.x), rate.slope.yz, curve, first + part);
            }
        }
    }
}
