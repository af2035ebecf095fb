//! The names of columns and settings, however people spell them.

use super::text::{is_numeric, text_value};
use crate::model::columns::{Field, field};
use crate::model::sampling::OPTIONAL_COLUMNS;
use crate::model::units::{REAL_PROFILES, REAL_RESULTS, TOP_SPEED};
use crate::model::{Dimensions, Job, Kind, LAW_LABELS, Task};
use crate::releases;

/// The jobs of the benchmark. `stability` is homeostasis with its eigenvalues.
pub(crate) const JOB_LABELS: &[&str] =
    &["growth", "homeostasis", "stability", "determinant", "morphogenesis", "development", "recovery"];

/// The columns that a branch or a boundary has beyond those of a sweep.
const CURVE_COLUMNS: &[Field] = &[field("event"), field("curve")];

/// The columns of results that are not made of points.
const OTHER_COLUMNS: &[Field] = &[
    field("distance"),
    field("cell"),
    field("grown"),
    field("shed"),
    field("l_mu"),
    ("job", Kind::Label(JOB_LABELS)),
    field("points"),
    field("points_per_second"),
];

/// The steady shape beside each frame of a recovery.
pub(crate) const STEADY_SHAPE: [&str; 2] = ["x_steady", "y_steady"];

/// Words that people use for a parameter, and its name here.
const SYNONYMS: &[(&str, &str)] = &[
    ("s", "stretchability"),
    ("stretch", "stretchability"),
    ("sigma", "sigma_w"),
    ("stiffness", "k"),
    ("kappa", "k"),
    ("feedback", "phi"),
    ("len", "l"),
    ("length", "l"),
    ("lenght", "l"),
    ("time", "t"),
    ("width", "half_width"),
    ("epsilon", "imperfection"),
];

/// A name without its case, spacing and Greek letters.
pub(crate) fn fold(name: &str) -> String {
    let mut folded = String::new();
    for letter in name.chars().flat_map(char::to_lowercase) {
        match letter {
            'φ' | 'ϕ' => folded.push_str("phi"),
            'ρ' | 'ϱ' => folded.push_str("rho"),
            'σ' | 'ς' => folded.push_str("sigma"),
            'θ' => folded.push_str("theta"),
            'γ' => folded.push_str("gamma"),
            '*' | '∗' => folded.push_str("star"),
            'ℓ' => folded.push('l'),
            '_' | '-' | '–' | '.' | '\'' | '\\' | '$' | '{' | '}' | '\u{feff}' | '\u{200b}' => {}
            _ if letter.is_whitespace() => {}
            _ => folded.push(letter),
        }
    }
    folded
}

/// What is said of a name that [`is_capital_l`].
pub(crate) const CAPITAL_L: &str =
    "L is read as half_width, as in the manual; write l for the length, or half_width to be plain";

/// Whether a name is L, the half-width. It is the one name whose case matters, since l is the length.
pub(crate) fn is_capital_l(name: &str) -> bool {
    name.contains('L') && fold(name) == "l"
}

/// A name that any format can hold.
pub(crate) fn identifier(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric(), "_")
}

/// The one of `names` that `typed` is probably a slip for.
pub(crate) fn near_miss<'a>(typed: &str, names: &[&'a str]) -> Option<&'a str> {
    let typed = fold(typed);
    // A unit in brackets, as in "l (µm)", must not pass for the dimensionless parameter.
    let bare = typed.split(['(', '[']).next().unwrap_or_default();
    let synonym = SYNONYMS.iter().find(|(word, _)| *word == bare).map(|(_, name)| *name);
    let distance = |name: &str| {
        let folded = fold(name);
        let repeats = |rest: &str| rest == folded || rest.bytes().all(|byte| byte.is_ascii_digit());
        if synonym == Some(name) || bare.strip_prefix(&folded).is_some_and(repeats) {
            return Some(0);
        }
        let allowed = folded.len().min(6) / 3;
        let comparable = bare.len() <= 2 * folded.len();
        comparable.then(|| strsim::damerau_levenshtein(bare, &folded)).filter(|steps| *steps <= allowed)
    };
    names
        .iter()
        .filter_map(|name| Some((distance(name)?, *name)))
        .min_by_key(|found| found.0)
        .map(|found| found.1)
}

/// The columns that a table may have.
#[derive(Clone, Debug, Default)]
pub(crate) struct Vocabulary {
    /// Each spelling, with the column's name and kind.
    words: Vec<(String, String, Kind)>,
    /// The names that a near miss is an error for.
    guarded: Vec<String>,
    /// The names that have come since the first release, and that an older table may have given to a label.
    recent: Vec<String>,
    /// Those of them that are a label's wherever they follow a result's status.
    leading: Vec<String>,
    /// The columns of a table with no header, if one is allowed.
    pub unnamed: &'static [&'static str],
    example: &'static str,
}

impl Vocabulary {
    /// The parameters and results of the first release's sweeps, and the user's `own` parameters.
    pub fn of_first_release(own: &[String]) -> Self {
        let mut vocabulary = Self::with_example("k,phi");
        vocabulary.add("law", "law", Kind::Label(LAW_LABELS));
        own.iter().for_each(|name| vocabulary.add(name, name, Kind::Real));
        releases::first_sweeps().for_each(|task| vocabulary.add_columns_of(task.job));
        CURVE_COLUMNS.iter().for_each(|(name, kind)| vocabulary.add(name, name, *kind));
        let names = releases::first_parameters().map(|parameter| parameter.name().to_owned());
        vocabulary.guarded = names.chain(own.iter().cloned()).collect();
        vocabulary
    }

    /// The columns that a table of points for this job may have. What only later jobs use stays free for labels.
    pub fn of_points(job: Job, own: &[String]) -> Self {
        let mut vocabulary = Self::of_first_release(own);
        vocabulary.add_columns_of(job);
        vocabulary.add_later_parameters(job);
        vocabulary
    }

    /// The columns of any result, profiles included.
    pub fn of_results(own: &[String]) -> Self {
        let mut vocabulary = Self::of_first_release(own);
        OTHER_COLUMNS.iter().for_each(|(name, kind)| vocabulary.add(name, name, *kind));
        Job::ALL
            .iter()
            .flat_map(|job| job.profile_names())
            .chain(REAL_PROFILES.iter().map(|column| &column.name))
            .for_each(|name| vocabulary.add(name, name, Kind::Real));
        let earlier = vocabulary.words.len();
        Job::ALL.iter().for_each(|job| vocabulary.add_columns_of(*job));
        vocabulary.add_columns_of_task(&Task {
            stability: true,
            measures: true,
            ..Task::new(Job::Homeostasis)
        });
        OPTIONAL_COLUMNS
            .iter()
            .chain(&STEADY_SHAPE)
            .chain(&Dimensions::NAMES)
            .for_each(|name| vocabulary.add(name, name, Kind::Real));
        vocabulary.recent = vocabulary.words[earlier..].iter().map(|word| word.1.clone()).collect();
        let trails = |name: &String| name == "t_snap" || REAL_RESULTS.iter().any(|real| real.name == name);
        vocabulary.leading = vocabulary.recent.iter().filter(|name| !trails(name)).cloned().collect();
        vocabulary
    }

    /// The columns of a job's widest sweep.
    fn add_columns_of(&mut self, job: Job) {
        self.add_columns_of_task(&Task { stability: true, all_states: true, ..Task::new(job) });
    }

    fn add_columns_of_task(&mut self, task: &Task) {
        let table = task.table(&[], &[]);
        table.columns.iter().for_each(|column| self.add(&column.name, &column.name, column.kind));
        let real = REAL_RESULTS
            .iter()
            .filter(|real| real.source == TOP_SPEED || table.column(real.source).is_some());
        real.for_each(|column| self.add(column.name, column.name, Kind::Real));
    }

    /// The job's parameters that have come since the first release. In a job of that release they must refuse no table
    /// that it took, so a near miss is no error there.
    pub fn add_later_parameters(&mut self, job: Job) {
        for parameter in job.used_parameters().iter().filter(|parameter| parameter.yields_its_name()) {
            let name = parameter.name();
            if !job.is_in_first_release() {
                self.add_guarded(name, parameter.kind());
            } else if self.words.iter().all(|word| word.1 != name) {
                self.add(name, name, parameter.kind());
                self.recent.push(name.to_owned());
            }
        }
    }

    /// Leaves a name to labels.
    pub fn forget(&mut self, name: &str) {
        self.words.retain(|word| word.1 != name);
        self.guarded.retain(|guarded| guarded != name);
    }

    /// The two columns of a measured signal, whose s may be in µm.
    pub fn of_signals() -> Self {
        let mut vocabulary = Self { unnamed: &["s", "W"], ..Self::default() };
        ["s", "arc length"].iter().for_each(|spelling| vocabulary.add(spelling, "s", Kind::Real));
        for stem in ["s", "arc length", "distance", "position"] {
            // The micro sign and the Greek letter look alike.
            for unit in ["um", "µm", "μm", "micron", "microns", "micrometres", "micrometers"] {
                for (open, close) in [("", ""), ("(", ")"), ("[", "]"), ("/", ""), ("in", "")] {
                    vocabulary.add(&format!("{stem}{open}{unit}{close}"), "s_um", Kind::Real);
                }
            }
        }
        ["w", "w(s)", "wnt", "signal"]
            .iter()
            .for_each(|spelling| vocabulary.add(spelling, "wnt", Kind::Real));
        // What ImageJ writes. These count only where the proper columns are missing.
        for spelling in ["gray value", "grey value", "intensity"] {
            vocabulary.add(spelling, "gray_value", Kind::Real);
        }
        for name in ["x", "y", "distance_(pixels)"] {
            vocabulary.add(name, name, Kind::Real);
        }
        vocabulary
    }

    /// No columns yet, and the header to suggest for those that will be added.
    pub fn with_example(example: &'static str) -> Self {
        Self { example, ..Self::default() }
    }

    /// A header to suggest.
    pub fn example(&self) -> String {
        if self.unnamed.is_empty() { self.example.into() } else { self.unnamed.join(",") }
    }

    /// Adds a column that a near miss is an error for.
    pub fn add_guarded(&mut self, name: &str, kind: Kind) {
        self.add(name, name, kind);
        self.guarded.push(name.to_owned());
    }

    pub fn add(&mut self, spelling: &str, name: &str, kind: Kind) {
        let spelling = fold(spelling);
        if self.words.iter().all(|word| word.0 != spelling || word.1 != name) {
            self.words.push((spelling, name.to_owned(), kind));
        }
    }

    /// The proper name and the kind of a column.
    pub fn find(&self, typed: &str) -> Option<(&str, Kind)> {
        let folded = fold(if is_capital_l(typed) { "half_width" } else { typed });
        let exact = self.words.iter().find(|(_, name, _)| name == typed);
        let word = exact.or_else(|| self.words.iter().find(|(spelling, ..)| *spelling == folded))?;
        Some((&word.1, word.2))
    }

    pub fn is_recent(&self, name: &str) -> bool {
        self.recent.iter().any(|recent| recent == name)
    }

    pub fn is_label_after_status(&self, name: &str) -> bool {
        self.leading.iter().any(|leading| leading == name)
    }

    /// As [`Vocabulary::find`], but a recent name over nothing but words is a label, as it was.
    pub fn find_over<'a>(&self, typed: &str, cells: impl Iterator<Item = &'a str>) -> Option<(&str, Kind)> {
        let (name, kind) = self.find(typed)?;
        let mut filled =
            cells.map(str::trim).filter(|cell| !text_value(cell, kind).is_ok_and(f64::is_nan)).peekable();
        let is_label = self.is_recent(name)
            && filled.peek().is_some()
            && filled.all(|cell| !is_numeric(cell) && text_value(cell, kind).is_err());
        (!is_label).then_some((name, kind))
    }

    /// Why a column is refused, if its name is probably a slip for a parameter's.
    pub fn refusal(&self, typed: &str) -> Option<String> {
        let near = self.suggest(typed)?;
        let unit = match typed.contains(['(', '[']) {
            true => " That takes no unit from its header, so convert the values first.",
            false => "",
        };
        Some(format!("unknown column '{typed}'; did you mean {near}?{unit} If not, rename or remove it"))
    }

    /// The parameter that an unknown name is probably a slip for.
    pub fn suggest(&self, typed: &str) -> Option<&str> {
        near_miss(typed, &self.guarded.iter().map(String::as_str).collect::<Vec<_>>())
    }
}
