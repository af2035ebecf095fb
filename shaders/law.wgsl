// A member's parameters, and its growth rate g(s, n).

const PARAMETER_QUADS = 5u;
// Every input starts with two sets of parameters and one quad of the kernel's own settings.
const SETTINGS_AT = 10u;
const BODY_AT = 11u;

struct Parameters {
    k: real,
    phi: real,
    inverse_sigma_w: real,
    rho: real,
    n_star: real,
    stretchability: real,
    half_width: real,
    // φ times the share of each built-in law: linear, threshold and saturating.
    feedback: vec3<real>,
    // The share of the member's own law and signal. The rest is the paper's, where continuation starts.
    blend: real,
    // Where these parameters lie in the input; a typed law reads the others from there.
    at: u32,
}

fn load_parameters(at: u32) -> Parameters {
    let a = load_input(at);
    let b = load_input(at + 1u);
    let c = load_input(at + 2u);
    return Parameters(a.x, a.y, 1.0 / a.z, a.w, b.x, b.y, b.z, a.y * c.xyz, c.w, at);
}

// g and its slope ∂g/∂n.
struct Rate {
    g: quad,
    slope: quad,
}

fn built_in_rate(p: Parameters, wnt: quad, n: quad) -> Rate {
    let d = n - p.n_star;
    let compressed = d < quad(0.0);
    let slope = select(quad(p.feedback.x), quad(p.feedback.x + p.feedback.y), compressed);
    var rate = Rate(wnt + slope * d, slope);
    if any_lane((p.feedback.z != 0.0) & (least(d) < 0.0)) {
        let f = hyperbolic_tangent(min(d, quad(0.0)));
        rate.g += p.feedback.z * f;
        rate.slope += select(quad(0.0), p.feedback.z * (1.0 - f * f), compressed);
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

fn growth_rate(p: Parameters, s: quad, n: quad) -> Rate {
    let bell = gaussian(s, p.inverse_sigma_w);
    var wnt = bell;
    if has_measured_signal() {
        wnt = measured_signal(s);
    }
    if has_typed_law() {
        let own = typed_rate(p.at, s, n, wnt);
        if any_lane(p.blend != 1.0) {
            let paper = built_in_rate(p, bell, n);
            let rest = 1.0 - p.blend;
            return Rate(p.blend * own.g + rest * paper.g, p.blend * own.slope + rest * paper.slope);
        }
        return own;
    }
    return built_in_rate(p, bell + p.blend * (wnt - bell), n);
}
