//! The names in a growth law: inputs, parameters and functions.

use super::{Expression, Role, Step};
use crate::model::{MAX_USER_PARAMETERS, Parameter};
use crate::wording::Key;
use crate::{Error, Result, releases};

const MAX_NAME_LENGTH: usize = 32;

/// Each function with its number of arguments.
pub(super) const FUNCTIONS: &[(&str, usize)] = &[
    ("min", 2),
    ("max", 2),
    ("abs", 1),
    ("exp", 1),
    ("ln", 1),
    ("log", 1),
    ("sqrt", 1),
    ("tanh", 1),
    ("sin", 1),
    ("cos", 1),
    ("pow", 2),
    ("step", 1),
    ("between", 3),
    ("mod", 2),
];
/// A user's own parameter may have the name of any function after so many.
const FIRST_FUNCTIONS: usize = 11;

const INPUTS: &[(&str, Step)] = &[
    ("s", Step::ArcLength),
    ("n", Step::Stress),
    ("W", Step::Wnt),
    ("pi", Step::Constant(std::f64::consts::PI)),
];

/// The user's own parameters may have these names too.
const LATER_INPUTS: &[(&str, Step)] = &[
    ("time", Step::Time),
    ("origin", Step::Origin),
    ("steady_length", Step::SteadyLength),
    ("steady_sloughing", Step::SteadySloughing),
];

/// Columns that stand beside the parameters in some table without being results of a sweep.
const OTHER_COLUMNS: &[&str] =
    &["s", "x", "y", "g", "event", "curve", "cell", "point", "stability", "realistic"];

/// The letters from α to ω, in the order of Unicode.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu",
    "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

/// A name with its Greek letters spelt out, so that φ is `phi` and σ_W is `sigma_w`.
pub(super) fn in_ascii(name: &str) -> String {
    let mut ascii = String::new();
    for letter in name.chars() {
        match letter {
            'α'..='ω' => ascii.push_str(GREEK[letter as usize - 'α' as usize]),
            'ϕ' => ascii.push_str("phi"),
            'µ' => ascii.push_str("mu"),
            _ => ascii.push(letter),
        }
    }
    if matches!(ascii.as_str(), "sigma_W" | "sigmaW") { "sigma_w".into() } else { ascii }
}

impl Expression {
    /// The name of the parameter that a word of an expression stands for.
    pub fn in_ascii(word: &str) -> String {
        in_ascii(word)
    }
}

/// Every name that stands for a value.
pub(super) fn values(role: Role, own: &[String]) -> impl Iterator<Item = (&str, Step)> {
    // The user's own names win over those that have been added since the first release.
    let built_in =
        (Parameter::BUILT_IN.iter().map(|parameter| (parameter.name(), Step::Parameter(*parameter))))
            .chain(LATER_INPUTS.iter().copied())
            .filter(|(name, _)| !own.iter().any(|taken| taken == name));
    let own =
        own.iter().zip(0..).map(|(name, place)| (name.as_str(), Step::Parameter(Parameter::User(place))));
    INPUTS.iter().copied().chain(built_in).chain(own).filter(move |(_, step)| role.may_read(*step))
}

/// A name as the table reader sees it, which ignores letter case and spacing.
fn folded(name: &str) -> String {
    name.to_lowercase().replace('_', "")
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = (name.chars().count() + 1) / 3;
    let distance = |other: &&str| strsim::damerau_levenshtein(&folded(name), &folded(other));
    known.min_by_key(distance).filter(|other| distance(other) <= allowed.min(2))
}

pub(super) fn remedy_for_value(role: Role, name: &str, own: &[String]) -> String {
    let known = || values(role, own).map(|(name, _)| name);
    match (name, nearest(name, known())) {
        ("n" | "t" | "time", _) if !role.may_read(Step::Time) => {
            format!("{} is fixed along the rod, and can depend only on s, W and parameters", role.noun())
        }
        ("s" | "W", _) => "shedding is at the top, and can depend on l, n, time and parameters".into(),
        ("t", _) => "write time for the time, in a job that runs in time".into(),
        ("origin" | "hours" | "g", _) if role != Role::Treatment => {
            format!("only {} can use it", Key::of("treatment"))
        }
        ("e", _) => "write exp(x) for e^x".into(),
        ("S", _) => "did you mean s, the arc length, or stretchability?".into(),
        ("L", _) => "did you mean half_width, or l, the length?".into(),
        ("wnt" | "Wnt" | "WNT", _) => "did you mean W?".into(),
        (_, Some(near)) => format!("did you mean {near}?"),
        _ => format!(
            "define it with {}, or use one of {}",
            Key::user_parameter(name).with("VALUES"),
            known().collect::<Vec<_>>().join(", ")
        ),
    }
}

pub(super) fn remedy_for_function(name: &str) -> String {
    let known = || FUNCTIONS.iter().map(|(name, _)| *name);
    let list = known().collect::<Vec<_>>().join(", ");
    match (name, nearest(name, known())) {
        ("H" | "heaviside", _) => "write step(x), or min(d, 0) for d·H(−d)".into(),
        ("log10", _) => "write ln(x) / ln(10)".into(),
        (_, Some(near)) => format!("did you mean {near}? The functions are {list}"),
        _ => format!("the functions are {list}"),
    }
}

/// Refuses names that the expression, or a table of results, could not tell from others.
pub(super) fn check_parameters(own: &[String]) -> Result<()> {
    if own.len() > MAX_USER_PARAMETERS {
        return Err(Error::Input(format!(
            "the growth law has {} parameters of its own, and the limit is {MAX_USER_PARAMETERS}; \
             write the fixed ones as numbers",
            own.len()
        )));
    }
    for (place, name) in own.iter().enumerate() {
        if let Some(fault) = fault(name, &own[..place]) {
            let shown: String = name.chars().take(2 * MAX_NAME_LENGTH).collect();
            return Err(refuse_name(&shown, &fault));
        }
    }
    Ok(())
}

fn refuse_name(name: &str, fault: &str) -> Error {
    Key::user_parameter(name).refuse(format!("{} {name:?}: {fault}", Key::of("param")))
}

fn fault(name: &str, earlier: &[String]) -> Option<String> {
    let well_formed = |name: &str| {
        name.len() <= MAX_NAME_LENGTH
            && name.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
    };
    let ascii = in_ascii(name);
    let alike = |other: &str| folded(other) == folded(&ascii);
    if let Some(parameter) = releases::first_parameters().find(|parameter| alike(parameter.name())) {
        return Some(format!(
            "a table could not tell this from the built-in parameter {}; set that with {}, or choose another name",
            parameter.name(),
            parameter.key()
        ));
    }
    if INPUTS.iter().any(|(input, _)| *input == ascii)
        || FUNCTIONS[..FIRST_FUNCTIONS].iter().any(|(known, _)| *known == ascii)
    {
        Some("this name already has a meaning in a growth law; choose another".into())
    } else if let Some(column) = column_names().find(|column| alike(column)) {
        Some(format!("a table could not tell this from its column {column}; choose another name"))
    } else if let Some(twin) = earlier.iter().find(|other| alike(other)) {
        Some(format!(
            "{twin} is already a parameter; give each once, with names that differ in more than case"
        ))
    } else if well_formed(name) {
        None
    } else if well_formed(&ascii) {
        Some(format!("spell it {ascii} here; the law itself may use either spelling"))
    } else {
        Some(format!("a name is a letter and then letters, digits or _, at most {MAX_NAME_LENGTH} in all"))
    }
}

fn column_names() -> impl Iterator<Item = String> {
    let of_sweeps =
        releases::first_sweeps().flat_map(|task| task.table(&[], &[]).columns).map(|column| column.name);
    let of_sweeps = of_sweeps.filter(|name| !Parameter::named(name).is_some_and(Parameter::yields_its_name));
    of_sweeps.chain(OTHER_COLUMNS.iter().map(ToString::to_string))
}

/// Refuses a parameter that a table could not tell from one of these columns.
pub(crate) fn check_against_columns(own: &[String], columns: &[&str]) -> Result<()> {
    let clash =
        |name: &String| Some((name.clone(), columns.iter().find(|column| folded(column) == folded(name))?));
    own.iter().find_map(clash).map_or(Ok(()), |(name, column)| {
        Err(refuse_name(
            &name,
            &format!("a table could not tell this from its column {column}; choose another name"),
        ))
    })
}
