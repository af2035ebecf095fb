// A member's growth rate g(s, n), and its material.

// The parameters, in the form that the equations use.
struct Model {
    k: real,
    inverse_sigma_w: real,
    rho: real,
    n_star: real,
    stretchability: real,
    half_width: real,
    l: real,
    // φ times the share of each built-in law.
    linear: real,
    threshold: real,
    saturating: real,
    blend: real,
    delay: real,
    time: real,
    // Where the parameters lie among the arguments, for a typed law.
    at: u32,
}

fn model_at(at: u32) -> Model {
    let p = member_parameters(at);
    return Model(
        p.k, 1.0 / p.sigma_w, p.rho, p.n_star, p.stretchability, p.half_width, p.l,
        p.phi * p.linear, p.phi * p.threshold, p.phi * p.saturating, p.blend, p.delay, p.time, at,
    );
}

fn own_model() -> Model { return model_at(0u); }
fn nearby_model() -> Model { return model_at(PARAMETERS_QUADS); }

fn built_in_rate(p: Model, wnt: quad, n: quad) -> Rate {
    let d = n - p.n_star;
    let compressed = d < quad(0.0);
    let slope = select(quad(p.linear), quad(p.linear + p.threshold), compressed);
    var rate = Rate(wnt + slope * d, slope);
    if any_lane((p.saturating != 0.0) & (least(d) < 0.0)) {
        let f = hyperbolic_tangent(min(d, quad(0.0)));
        rate.g += p.saturating * f;
        rate.slope += select(quad(0.0), p.saturating * (1.0 - f * f), compressed);
    }
    return rate;
}

fn gaussian(s: quad, inverse_width: real) -> quad {
    let reach = s * inverse_width;
    if has_typed_law() {
        return wide_exponential(-reach * reach);
    }
    return exponential(-reach * reach);
}

// W(s).
fn wnt_signal(p: Model, s: quad) -> quad {
    if has_measured_signal() {
        return measured_signal(s);
    }
    return gaussian(s, p.inverse_sigma_w);
}

// For a rod that is not treated.
fn growth_rate(p: Model, s: quad, n: quad) -> Rate {
    return treated_rate(p, s, n, quad(0.0));
}

// `origin` is where the cells were at t = 0.
fn treated_rate(p: Model, s: quad, n: quad, origin: quad) -> Rate {
    let bell = gaussian(s, p.inverse_sigma_w);
    var wnt = bell;
    if has_measured_signal() {
        wnt = measured_signal(s);
    }
    if has_typed_law() {
        let typed = typed_rate(p.at, p.time, s, n, wnt, origin);
        if any_lane(p.blend != 1.0) {
            let paper = built_in_rate(p, bell, n);
            let rest = 1.0 - p.blend;
            return Rate(p.blend * typed.g + rest * paper.g, p.blend * typed.slope + rest * paper.slope);
        }
        return typed;
    }
    return built_in_rate(p, bell + p.blend * (wnt - bell), n);
}

struct Material {
    // 1/E, K and κ.
    softness: quad,
    attachment: quad,
    curvature: quad,
}

fn plain_material() -> Material { return Material(quad(1.0), quad(1.0), quad(0.0)); }

fn material_at(p: Model, s: quad) -> Material {
    if EXTENDED {
        return own_material(p, s);
    }
    return plain_material();
}

fn own_material(p: Model, s: quad) -> Material {
    if !has_typed_material() {
        return plain_material();
    }
    let typed = typed_material(p.at, s, wnt_signal(p, s));
    let rest = 1.0 - p.blend;
    return Material(1.0 / (rest + p.blend * typed[0]), rest + p.blend * typed[1], p.blend * typed[2]);
}

// What changes sign at a kink or a jump. Number 0 is the built-in threshold, and those of a typed law and material follow.
fn switching_function(p: Model, which: u32, s: quad, n: quad) -> quad {
    return treated_switch(p, which, s, n, quad(0.0));
}

fn treated_switch(p: Model, which: u32, s: quad, n: quad, origin: quad) -> quad {
    if which > 0u {
        return typed_switch(p.at, which - 1u, p.time, s, n, wnt_signal(p, s), origin);
    }
    let has_threshold = (p.threshold + p.saturating != 0.0) & (!has_typed_law() | (p.blend != 1.0));
    return select(quad(1.0), n - p.n_star, has_threshold);
}
