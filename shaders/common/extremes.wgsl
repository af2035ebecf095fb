// The extremes of g along a sampled rod, between the samples too.
//
// A kernel provides `sample_count`, and the `stress_curve` between a sample and the next.

// uses: common/law common/polynomial common/samples

fn sampled_height(quantity: u32, index: u32) -> Spot {
    let sample = get_sample(index);
    return Spot(sample.s, select(select(sample.wnt_gap, -sample.g, quantity == TROUGH), sample.g, quantity == PEAK));
}

fn heights(p: Model, quantity: u32, curve: Polynomial, s: quad) -> quad {
    let g = growth_rate(p, s, values_of(curve, s)).g;
    if quantity == WNT_GAP {
        return abs(g - wnt_signal(p, s));
    }
    return select(g, -g, quantity == TROUGH);
}

fn noise_of(value: real) -> real {
    return 4.0 * epsilon() * max(abs(value), 1.0);
}

// The top of the curve inside an interval, or far below all if it has none. Each round keeps two fifths of the
// interval, and a parabola ends the search: closer samples would show only round-off.
fn climb(p: Model, quantity: u32, interval: u32, is_wanted: bool) -> Spot {
    let curve = stress_curve(interval);
    var left = sampled_height(quantity, interval);
    var right = sampled_height(quantity, interval + 1u);
    var top = Spot(left.s, -NOT_FINITE);
    var vertex = left.s;
    var is_open = is_wanted;
    let rounds = select(3u, 8u, is_double());
    for (var round = 0u; (round <= rounds) & any_lane(is_open); round++) {
        let s = select(left.s + (right.s - left.s) * quad(0.2, 0.4, 0.6, 0.8), quad(vertex), round == rounds);
        let values = heights(p, quantity, curve, s);
        if round == rounds {
            top = choose_spot(top, Spot(vertex, max(values.x, top.value)), is_open & (values.x > top.value - noise_of(top.value)));
            break;
        }
        let before_values = quad(left.value, values.xyz);
        let after_values = quad(values.yzw, right.value);
        var middle = Spot(s.x, values.x);
        var before = left.value;
        var after = values.y;
        for (var part = 1u; part < 4u; part++) {
            let is_higher = values[part] > middle.value;
            middle = choose_spot(middle, Spot(s[part], values[part]), is_higher);
            before = select(before, before_values[part], is_higher);
            after = select(after, after_values[part], is_higher);
        }
        let spacing = 0.2 * (right.s - left.s);
        let bend = 2.0 * middle.value - before - after;
        top = choose_spot(top, middle, is_open & (middle.value > top.value));
        // Otherwise the curve is still rising at an end of the interval.
        is_open &= abs(after - before) < 3.0 * bend;
        vertex = middle.s + spacing * clamp(0.5 * (after - before) / max(bend, 1e-30), -1.0, 1.0);
        left = Spot(middle.s - spacing, before);
        right = Spot(middle.s + spacing, after);
    }
    // A true top may displace a sample that is higher by round-off. A point on a slope, as beside a kink, may not.
    return Spot(top.s, top.value - select(noise_of(top.value), real(0.0), is_open));
}

// Improves on what the kinks have offered, for each quantity up to `last_quantity`.
fn find_extremes(p: Model, last_quantity: u32) {
    let last = sample_count() - 1u;
    for (var quantity = 0u; quantity <= last_quantity; quantity++) {
        var best = get_extreme(quantity);
        for (var index = 0u; index <= last; index++) {
            let here = sampled_height(quantity, index);
            best = choose_spot(best, here, here.value > best.value);
        }
        var before = sampled_height(quantity, 0u).value;
        var here = before;
        for (var index = 0u; index <= last; index++) {
            let after = sampled_height(quantity, min(index + 1u, last)).value;
            let drop = here - min(before, after);
            // Between samples a smooth curve rises by less than it falls from one to the next.
            let is_candidate = (here >= max(before, after)) & (drop > noise_of(here)) & (here + drop >= best.value);
            if any_lane(is_candidate) {
                for (var interval = max(index, 1u) - 1u; interval < min(index + 1u, last); interval++) {
                    let top = climb(p, quantity, interval, is_candidate);
                    best = choose_spot(best, Spot(top.s, max(top.value, best.value)), top.value > best.value - noise_of(best.value));
                }
            }
            before = here;
            here = after;
        }
        remember_spot(EXTREMES_AT + quantity, best);
    }
}
