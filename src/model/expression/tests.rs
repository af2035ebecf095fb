use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::model::{GrowthModel, Law};

const WNT: f64 = 0.3;

fn point() -> Point {
    Point::defaults(Job::Homeostasis).with(Parameter::User(0), 2.5)
}

fn parse(text: &str) -> Result<Expression> {
    Expression::parse(Role::Growth, text, &["beta".into()])
}

fn at(text: &str, s: f64, n: f64) -> (f64, f64) {
    parse(text).unwrap().evaluate(&point(), s, n, WNT)
}

fn refusal(text: &str) -> String {
    parse(text).unwrap_err().to_string()
}

const BUILT_IN: [(Law, &str, usize); 3] = [
    (Law::Linear, "W + phi * (n - n_star)", 3),
    (Law::Threshold, "W + phi * min(n - n_star, 0)", 5),
    (Law::Saturating, "W + phi * tanh(min(n - n_star, 0))", 9),
];

#[test]
fn the_built_in_laws_typed_out_give_the_same_bits_in_few_operations() {
    for (law, text, operations) in BUILT_IN {
        let typed = GrowthModel::default().with_expression(text, &[]).unwrap();
        let point = Point { law, ..point() };
        for (s, n) in [(0.0, -5.0), (0.2, -3.0), (0.4, -3.1), (3.0, 1.0)] {
            let (own, built_in) = (typed.rate(&point, s, n), GrowthModel::default().rate(&point, s, n));
            assert_eq!((own.g, own.slope), (built_in.g, built_in.slope), "{text} at {s}, {n}");
        }
        let steps = &typed.expression().unwrap().steps;
        assert_eq!(steps.iter().filter(|step| !step.operands().is_empty()).count(), operations, "{steps:?}");
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-n^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("1 - n - 1", -3.0),
        ("12 / n / 2", 2.0),
        ("1 + 2 * n", 7.0),
        ("(-n)^3", -27.0),
        ("2 * -n", -6.0),
        ("1.5e1 + .5 + 2E-1", 15.7),
        ("n^-1.5 * n^1.5", 1.0),
        ("2²²", 4194304.0),
        ("n⁻¹ * 10⁰ * n⁵", 81.0),
    ];
    for (text, value) in cases {
        assert!((at(text, 0.0, 3.0).0 - value).abs() < 1e-14, "{text}");
    }
}

#[test]
fn text_pasted_from_a_paper_means_the_same() {
    let pasted = at("W(s) + φ·tanh(n − n_star) × β − √(σ_W) ÷ ρ + s² * π", 0.5, -4.0);
    let typed = at("W + phi*tanh(n - n_star) * beta - sqrt(sigma_w) / rho + s^2 * pi", 0.5, -4.0);
    assert_eq!(pasted, typed);
}

#[test]
fn a_mistake_is_shown_under_a_caret_with_a_suggestion() {
    let expected = "in the growth law: unknown name nstar\n    φ * (n - nstar)\n             ^^^^^\ndid you mean n_star?";
    assert_eq!(refusal("φ * (n - nstar)"), expected);
    let cases = [
        ("tahn(n)", "did you mean tanh?"),
        ("w + 1", "did you mean W?"),
        ("W * yap", "--param yap=VALUES"),
        ("2 s", "operator is missing"),
        ("phi(n - 1)", "operator is missing"),
        ("(n + 1", "never closed"),
        ("n + 1)", "never opened"),
        ("n +", "value is missing"),
        ("", "empty"),
        ("min(n, 0,5)", "two arguments, not 3"),
        ("0,5 * n", "with a point"),
        ("exp", "needs brackets"),
        ("1.2.3", "not a number"),
        ("n* - n", "n_star"),
        ("g = W", "right-hand side"),
        ("W * t", "time"),
        ("n²^3", "two ways"),
        ("n² ²", "splits"),
        ("W * s / L", "half_width"),
        ("n + ln(0)", "not a number between"),
        ("1e999^0", "not a number between"),
    ];
    for (text, advice) in cases {
        let message = refusal(text);
        assert!(message.contains(advice) && message.contains('^'), "{message}");
    }
}

#[test]
fn the_caret_follows_a_mistake_far_into_a_long_law() {
    let message = refusal(&format!("{}\noops + {}1", "n + ".repeat(50), "s + ".repeat(50)));
    let lines: Vec<Vec<char>> = message.lines().map(|line| line.chars().collect()).collect();
    let caret = lines[2].iter().position(|letter| *letter == '^').unwrap();
    assert_eq!(String::from_iter(&lines[1][caret..caret + 4]), "oops");
}

#[test]
fn laws_past_a_limit_are_refused_and_those_at_it_are_not() {
    let nested = |depth: usize| format!("{}n{}", "(".repeat(depth), ")".repeat(depth));
    assert!(parse(&nested(MAX_DEPTH)).is_ok());
    assert!(refusal(&nested(MAX_DEPTH + 1)).contains("depth of 32"));
    assert!(refusal(&format!("{}n", "-".repeat(900))).contains("depth of 32"));
    assert!(parse(&format!("{:1000}", "n")).is_ok());
    assert!(refusal(&format!("{:1001}", "n")).contains("limit is 1000"));
    assert!(refusal(&format!("{}n", "n*s/".repeat(240))).contains("limit is 512"));
    assert!(refusal("1e20 * (1e20 * n)").contains("rescale"));
    assert_eq!(at(&format!("{}n", "n+".repeat(199)), 0.0, 0.5), (100.0, 200.0));
}

#[test]
fn parameter_names_that_would_be_confused_are_refused() {
    let check = |names: &[&str]| {
        Expression::parse(Role::Growth, "W", &Vec::from_iter(names.iter().map(ToString::to_string)))
    };
    for name in ["k", "K", "SigmaW", "n", "W", "exp", "depth", "Status", "state", "", "2a", "a b", "a/b", "β"]
    {
        assert!(check(&[name]).is_err(), "{name}");
    }
    assert!(check(&["bmp", "BMP"]).is_err());
    assert!(check(&["a", "b", "c", "d", "e", "f", "h", "w", "z"]).is_err());
    assert!(check(&["a", "b", "c", "d", "e", "f", "h", "bmp_2"]).is_ok());
}

#[test]
fn a_crypt_growing_from_flat_has_no_l() {
    let law = parse("W * (1 - s / l)").unwrap();
    assert!(law.check(Job::Morphogenesis).is_err() && law.check(Job::Homeostasis).is_ok());
}

#[test]
fn a_nan_is_never_swallowed() {
    for text in
        ["min(ln(n), 0)", "min(0, ln(n))", "max(sqrt(n), 1)", "max(1, sqrt(n))", "0 * ln(n)", "n^beta"]
    {
        assert!(at(text, 0.0, -1.0).0.is_nan(), "{text}");
    }
}

#[test]
fn a_flat_term_adds_nothing_to_the_slope_where_the_chain_rule_would_give_nan() {
    let flat_terms = [
        "sqrt(max(n, 0))",
        "max(n, 0)^beta",
        "max(n, 0)^0.3 / (1 + max(n, 0)^0.3)",
        "sqrt(s * n^2)",
        "(s * n^2)^(beta - 2.5)",
        "1 / (1 + exp(-1000 * n))",
        "exp(-exp(-1000 * n))",
        "min(exp(-1000 * n), 1)",
        "tanh(n / s)",
        "exp(-1 / max(n, 0))",
    ];
    for term in flat_terms {
        let (g, slope) = at(&format!("2 * n + {term}"), 0.0, -1.0);
        assert!(g.is_finite() && slope == 2.0, "{term} gives {g}, {slope}");
    }
}

#[test]
fn a_steep_switch_has_the_right_slope_all_the_way_through_overflow() {
    for n in (-800..800).map(f64::from) {
        let switch = 1.0 / (1.0 + (-n).exp());
        let cases = [
            ("1 / (1 + exp(-100 * n))", 100.0 * switch * (1.0 - switch)),
            ("1e20 * (1 / (1e20 + 1e20 * exp(-100 * n)))", 100.0 * switch * (1.0 - switch)),
            ("n / (1 + exp(-100 * n))", switch + n * switch * (1.0 - switch)),
        ];
        for (text, slope) in cases {
            assert!((at(text, 0.0, 0.01 * n).1 - slope).abs() < 1e-7, "{text} at {n}");
        }
    }
}

#[test]
fn each_kink_along_the_rod_has_one_switch_that_changes_sign_there() {
    let law = parse("min(n + 3, 0) * min(n + 3, 0) + abs(s - 1) + max(k, 2) + s^beta").unwrap();
    let signs = |s: f64, n: f64| {
        let mut switches = Vec::new();
        law.switches(&point(), s, n, WNT, &mut switches);
        Vec::from_iter(switches.into_iter().map(f64::signum))
    };
    assert_eq!(signs(0.99, -3.01), [-1.0, -1.0]);
    assert_eq!(signs(0.99, -2.99), [1.0, -1.0]);
    assert_eq!(signs(1.01, -2.99), [1.0, 1.0]);
}

/// A random law with its value and slope at one place, worked out without any program.
#[derive(Clone, Debug)]
struct Sample {
    text: String,
    value: f64,
    slope: f64,
}

fn combine(kind: usize, a: &Sample, b: &Sample) -> Sample {
    let (x, dx, y, dy) = (a.value, a.slope, b.value, b.slope);
    let positive = 1.0 + x * x;
    let (pattern, value, slope) = match kind {
        0 => ("(A + B)", x + y, dx + dy),
        1 => ("(A - B)", x - y, dx - dy),
        2 => ("(A * B)", x * y, dx * y + x * dy),
        3 => ("(B / (1 + A^2))", y / positive, dy / positive - 2.0 * x * dx * y / positive.powi(2)),
        4 => ("(-A)", -x, -dx),
        5 => ("min(A, B)", x.min(y), if x < y { dx } else { dy }),
        6 => ("max(A, B)", x.max(y), if x < y { dy } else { dx }),
        7 => ("abs(A)", x.abs(), x.signum() * dx),
        8 => ("exp(sin(A))", x.sin().exp(), x.sin().exp() * x.cos() * dx),
        9 => ("ln(1 + A^2)", positive.ln(), 2.0 * x * dx / positive),
        10 => ("sqrt(1 + A^2)", positive.sqrt(), x * dx / positive.sqrt()),
        11 => ("tanh(A)", x.tanh(), dx / x.cosh().powi(2)),
        12 => ("(cos(A)**5)", x.cos().powi(5), -5.0 * x.cos().powi(4) * x.sin() * dx),
        _ => {
            let value = positive.powf(y.cos());
            let rate = y.cos() * 2.0 * x * dx / positive - y.sin() * dy * positive.ln();
            ("pow(1 + A^2, cos(B))", value, value * rate)
        }
    };
    // At a kink either slope is right, so such a sample is marked as undecided.
    let tied = match kind {
        5 | 6 => (x - y).abs() < 1e-9 || (dx + dy).is_nan(),
        7 => x.abs() < 1e-9,
        _ => false,
    };
    let slope = if tied && (dx != dy || kind == 7) { f64::NAN } else { slope };
    Sample { text: pattern.replace('A', &a.text).replace('B', &b.text), value, slope }
}

fn samples(n: f64) -> impl Strategy<Value = Sample> {
    let leaves = [("n", n, 1.0), ("n", n, 1.0), ("s", 0.7, 0.0), ("W", WNT, 0.0), ("beta", 2.5, 0.0)];
    let constants = [("0", 0.0, 0.0), ("1", 1.0, 0.0), ("(-1)", -1.0, 0.0)];
    let leaf = prop::sample::select([&leaves[..], &constants[..]].concat());
    leaf.prop_map(|(text, value, slope)| Sample { text: text.into(), value, slope }).prop_recursive(
        4,
        24,
        2,
        |inner| (0..14usize, inner.clone(), inner).prop_map(|(kind, a, b)| combine(kind, &a, &b)),
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_laws_have_the_right_value_and_slope(
        (n, law) in (-2.0..2.0).prop_flat_map(|n| (Just(n), samples(n)))
    ) {
        let (value, slope) = at(&law.text, 0.7, n);
        prop_assert!((value - law.value).abs() <= 1e-10 * (1.0 + value.abs()), "{value}");
        prop_assert!(slope.is_finite());
        prop_assert!(law.slope.is_nan() || (slope - law.slope).abs() <= 1e-9 * (1.0 + slope.abs()), "{slope}");
    }

    #[test]
    fn random_laws_stay_within_their_bounds(law in samples(0.0), from in 0.0..2.0, width in 0.0..1.0_f64, tilt in -2.0..2.0) {
        let (law, point) = (parse(&law.text).unwrap(), point());
        let s = Interval::between(from, from + width.powi(3));
        let slope = Interval::at(tilt * s.width());
        let stress = Enclosure { range: s * Interval::at(tilt), slope, middle: tilt * s.middle() };
        let model = crate::model::GrowthModel::default();
        let mut bounder = Bounder::new(&model, &law, &point);
        bounder.enclose(&Region::at(&point).crossing(Input::Place, s).with(Input::Stress, stress));
        for s in (0..=8).map(|i| s.low + s.width() * f64::from(i) / 8.0) {
            let (g, range) = (law.evaluate(&point, s, tilt * s, model.wnt(&point, s)).0, bounder.range());
            let slack = 1e-9 * (1.0 + g.abs());
            prop_assert!((range.low - slack..=range.high + slack).contains(&g), "{g} {range:?}");
        }
    }

    #[test]
    fn any_text_gives_a_caret_or_a_well_ordered_program(
        text in "(n|s|W|min|exp|pow|1|0|e|[-+*/^(),. ²φ]){0,14}|\\PC{0,90}"
    ) {
        match parse(&text) {
            Ok(law) => {
                for (slot, step) in law.steps.iter().enumerate() {
                    prop_assert!(step.operands().iter().all(|operand| *operand < slot));
                }
            }
            Err(error) => prop_assert!(error.to_string().contains('^'), "{error}"),
        }
    }
}
