// Samples the rod that a simulation has left, at its ends and the middles of its cells, and finds its kinks.
// The stress of a sample is the one that the law takes, and so the sensed one.

// uses: common/kinks line/cells

// The stress in a cell, where 2 is the first. It is mirrored in both ends, since q = 0 makes it level there.
fn mirrored_stress(cell: u32) -> Spot {
    let cells = 4u * size();
    if cell < 2u {
        let image = get_sample(2u - cell);
        return Spot(-image.s, image.stress);
    }
    if cell > cells + 1u {
        let image = get_sample(2u * cells + 2u - cell);
        return Spot(2.0 - image.s, image.stress);
    }
    let sample = get_sample(cell - 1u);
    return Spot(sample.s, sample.stress);
}

fn stress_curve(interval: u32) -> Polynomial {
    let a = mirrored_stress(interval);
    let b = mirrored_stress(interval + 1u);
    let c = mirrored_stress(interval + 2u);
    let d = mirrored_stress(interval + 3u);
    return cubic_through(quad(a.s, b.s, c.s, d.s), quad(a.value, b.value, c.value, d.value));
}

fn at_kink(p: Model, is_found: bool, kink: Spot, slopes: vec2<real>, curve: Polynomial, interval: u32) {
    offer_extreme(WNT_GAP, is_found, Spot(kink.s, abs(kink.value - wnt_signal(p, quad(kink.s)).x)));
}

struct Surveyed {
    findings: Findings,
    // 1 if every cell has a positive length and stretch.
    is_physical: real,
}

fn survey(p: Model, least_feedback: real) -> Surveyed {
    var findings = get_findings();
    findings.feedback = least_feedback;
    var whole: real = 0.0;
    var is_physical = true;
    for (var index = 0u; index < size(); index++) {
        let cells = get_final_cells(index);
        whole += total(cells.length);
        is_physical &= all(cells.length > quad(0.0)) & all(cells.stretch > quad(0.0)) & (total(cells.length + cells.stretch) < LARGEST_USABLE);
    }
    start_survey();
    var end: real = 0.0;
    // The last turn is for the two ends.
    for (var index = 0u; index <= size(); index++) {
        var s = quad(0.0, 1.0, 0.0, 1.0);
        var stress = quad();
        if index < size() {
            let cells = get_final_cells(index);
            let h = cells.length / whole;
            s = end + quad(0.0, h.x, h.x + h.y, h.x + h.y + h.z) + 0.5 * h;
            end += total(h);
            if EXTENDED {
                stress = get_final_stresses(index).sensed;
            } else {
                stress = (cells.stretch - 1.0) / p.stretchability;
            }
        } else {
            stress = vec2(value_of(stress_curve(0u), 0.0), value_of(stress_curve(4u * size()), 1.0)).xyxy;
        }
        let rate = growth_rate(p, s, stress);
        let gap = abs(rate.g - wnt_signal(p, s));
        for (var part = 0u; part < 4u; part++) {
            let place = select((part % 2u) * (4u * size() + 1u), 4u * index + part + 1u, index < size());
            set_sample(place, Sample(s[part], stress[part], rate.g[part], gap[part]));
        }
        findings.feedback = max(findings.feedback, greatest(select(quad(0.0), abs(rate.slope), abs(rate.slope) < quad(LARGEST_USABLE))));
        findings.rate_sum += total(abs(rate.g));
    }
    find_kinks(p);
    return Surveyed(findings, indicator(is_physical));
}
