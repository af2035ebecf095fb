//! Every column that is not a parameter, declared once: its name, its type, its long name, its label in pictures and its
//! unit. Files, pictures, the explorer and Python all take them from here.

use super::Kind::{self, Count, Flag, Label, Real};
use super::results::{EVENTS, REGIMES};
use super::{Parameter, Precision, Producer, Status};

// L0 and T are the model's units of length and time.
pub(super) const LENGTH: &str = "L0";
pub(super) const TIME: &str = "T";
pub(super) const RATE: &str = "1/T";
const SPEED: &str = "L0/T";
const CURVATURE: &str = "1/L0";
const ANGLE: &str = "rad";

/// The ends of the names of columns in real units, and those units as UDUNITS spells them. xarray would take "days" for
/// a duration.
const REAL_UNITS: [(&str, &str); 4] =
    [("_um", "µm"), ("_um2", "µm^2"), ("_um_per_hour", "µm/h"), ("_days", "d")];

/// What a column is called, and measured in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Description {
    pub long_name: &'static str,
    /// What a picture calls it: in words, and as a symbol with italics between `$`. Either may be empty. With no label,
    /// a picture uses the column's name.
    pub label: Option<(&'static str, &'static str)>,
    pub unit: Option<&'static str>,
}

pub(super) const fn called(long_name: &'static str) -> Description {
    Description { long_name, label: None, unit: None }
}

impl Description {
    pub(super) const fn label(self, words: &'static str, symbol: &'static str) -> Self {
        Self { label: Some((words, symbol)), ..self }
    }

    /// Labels it with its long name and this symbol.
    pub(super) const fn symbol(self, symbol: &'static str) -> Self {
        self.label(self.long_name, symbol)
    }

    pub(super) const fn unit(self, unit: &'static str) -> Self {
        Self { unit: Some(unit), ..self }
    }
}

type Declared = (&'static str, Kind, Description);

/// The columns of sweeps, branches and boundaries.
#[rustfmt::skip]
const OF_SWEEPS: &[Declared] = &[
    ("cell_width", Real, called("width of a cell").label("cell width in µm", "").unit("µm")),
    ("cell_height", Real, called("height of a cell").label("cell height in µm", "").unit("µm")),
    ("crypt_size", Real, called("size of the crypt").label("crypt size in µm", "").unit("µm")),
    ("k_f", Real, called("relative stiffness of the foundation").label("", "$k$_{f}")),
    ("growth_time", Real, called("time of growth").label("growth time in hours", "").unit("h")),
    ("relaxation_time", Real, called("relaxation time of the foundation").label("relaxation time in hours", "").unit("h")),
    ("state", Count, called("number of the coexisting state")),
    ("g_base", Real, called("growth rate at the base").label("growth at the base", "$g$(0)").unit(RATE)),
    ("g_max", Real, called("greatest growth rate").label("peak growth", "max $g$").unit(RATE)),
    ("g_min", Real, called("least growth rate").label("least growth", "min $g$").unit(RATE)),
    ("s_peak", Real, called("position of the greatest growth").label("place of the peak", "$s$_{peak}").unit(LENGTH)),
    ("wnt_gap", Real, called("largest gap between growth and signal").label("", "max |$g$ − $W$|").unit(RATE)),
    ("n_base", Real, called("stress at the base").symbol("$n$(0)")),
    ("n_top", Real, called("stress at the top").symbol("$n$(1)")),
    ("ln_gamma_base", Real, called("ln γ at the base").label("", "ln $γ$(0)")),
    ("regime", Label(REGIMES), called("regime of growth")),
    ("length", Real, called("length").unit(LENGTH)),
    ("depth", Real, called("depth").unit(LENGTH)),
    ("nx_base", Real, called("horizontal force at the base").label("force at the base", "$n_{x}$(0)")),
    ("nx_top", Real, called("horizontal force at the top").label("force at the top", "$n_{x}$($l$)")),
    ("m_base", Real, called("moment at the base").symbol("$m$(0)")),
    ("sloughing_rate", Real, called("sloughing rate").symbol("d$μ$/d$t$").unit(SPEED)),
    ("stagnation_points", Count, called("number of stagnation points").label("stagnation points", "")),
    ("bimodal", Flag, called("growth is bimodal")),
    ("self_contact", Flag, called("the rod crosses the axis").label("self-contact", "")),
    ("n_unstable", Count, called("number of unstable eigenvalues").label("unstable eigenvalues", "")),
    ("elastically_stable", Flag, called("elastically stable").symbol("")),
    ("base_radius", Real, called("radius of the base").symbol("").unit(LENGTH)),
    ("mid_width", Real, called("width at half the depth").symbol("").unit(LENGTH)),
    ("neck_width", Real, called("width of the neck").symbol("").unit(LENGTH)),
    ("lumen_area", Real, called("area of the lumen").symbol("").unit("L0^2")),
    ("rest_length", Real, called("unstretched length").symbol("").unit(LENGTH)),
    ("growth_zone", Real, called("end of the zone of growth").symbol("").unit(LENGTH)),
    ("transit_time", Real, called("transit time").symbol("").unit(TIME)),
    ("traction_max", Real, called("greatest traction").symbol("")),
    ("realistic", Flag, called("bimodal, flowing outward and stable")),
    ("cell_count", Real, called("cells from the base to the top").symbol("")),
    ("transit", Real, called("transit time")),
    ("log_abs_det", Real, called("ln |D|").label("", "ln |$D$|")),
    ("arg_det", Real, called("arg D").label("", "arg $D$").unit(ANGLE)),
    ("t_buckle", Real, called("time of buckling").symbol("").unit(TIME)),
    ("settled", Flag, called("the shape has stopped changing")),
    ("distance_max", Real, called("greatest distance from the steady shape").label("greatest distance from steady", "").unit(LENGTH)),
    ("t_recover", Real, called("time to recover").symbol("").unit(TIME)),
    ("t_snap", Real, called("time of the snap").symbol("").unit(TIME)),
    ("status", Label(Status::NAMES), called("status")),
    ("backend", Label(Producer::NAMES), called("backend that finished the point")),
    ("precision", Label(Precision::NAMES), called("arithmetic that finished the point")),
    ("tol", Real, called("tolerance")),
    ("error", Real, called("estimated error").symbol("")),
    ("fold_l", Real, called("length at the fold").symbol("").unit(LENGTH)),
    ("event", Label(EVENTS), called("special point")),
    ("curve", Count, called("number of the curve")),
    ("top_speed", Real, called("outward speed at the top")),
    ("turnover", Real, called("turnover time")),
];

/// Those of profiles and other tables. A parameter of the user's own may share a name with one.
#[rustfmt::skip]
const OF_OTHER_TABLES: &[Declared] = &[
    ("s", Real, called("arc length").symbol("$s$").unit(LENGTH)),
    ("s0", Real, called("arc length before growth").label("initial arc length", "$S$_{0}").unit(LENGTH)),
    ("x", Real, called("distance from the axis").label("", "$x$").unit(LENGTH)),
    ("y", Real, called("height").label("", "$y$").unit(LENGTH)),
    ("theta", Real, called("angle").symbol("$θ$").unit(ANGLE)),
    ("m", Real, called("moment").symbol("$m$")),
    ("n", Real, called("axial stress").symbol("$n$")),
    ("nx", Real, called("horizontal force").label("force", "$n_{x}$")),
    ("ny", Real, called("vertical force").label("force", "$n_{y}$")),
    ("p", Real, called("position of the foundation").label("foundation", "$p$").unit(LENGTH)),
    ("px", Real, called("x of the foundation").label("foundation", "$p_{x}$").unit(LENGTH)),
    ("py", Real, called("y of the foundation").label("foundation", "$p_{y}$").unit(LENGTH)),
    ("g", Real, called("growth rate").symbol("$g$").unit(RATE)),
    ("wnt", Real, called("Wnt signal").symbol("$W$").unit(RATE)),
    ("gamma", Real, called("growth so far").symbol("$γ$")),
    ("sensed_stress", Real, called("sensed stress").symbol("$ñ$")),
    ("origin", Real, called("arc length of the cells at t = 0").label("origin", "").unit(LENGTH)),
    ("traction", Real, called("traction on the foundation").label("traction", "")),
    ("stiffness", Real, called("stiffness of the tissue").label("stiffness", "$E$")),
    ("attachment", Real, called("attachment to the foundation").label("attachment", "$K$")),
    ("curvature", Real, called("preferred curvature").symbol("$κ$").unit(CURVATURE)),
    ("x_steady", Real, called("x of the steady shape").unit(LENGTH)),
    ("y_steady", Real, called("y of the steady shape").unit(LENGTH)),
    ("velocity", Real, called("outward speed").symbol("$u$").unit(SPEED)),
    ("distance", Real, called("distance from the steady shape").label("distance from steady", "").unit(LENGTH)),
    ("grown", Real, called("material grown").unit(LENGTH)),
    ("shed", Real, called("material shed").unit(LENGTH)),
    ("cell", Count, called("number of the cell")),
    ("l_mu", Real, called("share of the first material that is left")),
    ("points", Count, called("points in the ensemble").symbol("")),
    ("points_per_second", Real, called("points a second").symbol("")),
];

/// The name and kind of a column.
pub(crate) type Field = (&'static str, Kind);

/// The declared column of this name. In a constant, a name that is not declared does not compile.
pub(crate) const fn field(name: &'static str) -> Field {
    match (find(OF_SWEEPS, name), find(OF_OTHER_TABLES, name)) {
        (Some(found), _) | (_, Some(found)) => (name, found.1),
        _ => (name, parameter_kind(Parameter::BUILT_IN, name)),
    }
}

/// σ is a parameter of one job and a result of another.
const fn parameter_kind(parameters: &[Parameter], name: &str) -> Kind {
    match parameters {
        [first, ..] if is_same(first.name().as_bytes(), name.as_bytes()) => first.kind(),
        [_, rest @ ..] => parameter_kind(rest, name),
        [] => panic!("declare this column in src/model/columns.rs"),
    }
}

const fn find(mut columns: &'static [Declared], name: &str) -> Option<&'static Declared> {
    while let [column, rest @ ..] = columns {
        if is_same(column.0.as_bytes(), name.as_bytes()) {
            return Some(column);
        }
        columns = rest;
    }
    None
}

const fn is_same(first: &[u8], second: &[u8]) -> bool {
    match (first, second) {
        ([a, first @ ..], [b, second @ ..]) => *a == *b && is_same(first, second),
        _ => first.is_empty() && second.is_empty(),
    }
}

/// Describes a built-in parameter, or a result of a sweep.
pub(crate) fn of_sweep(name: &str) -> Option<Description> {
    Parameter::named(name).map(Parameter::description).or_else(|| find(OF_SWEEPS, name).map(|found| found.2))
}

/// Describes any column but a parameter of the user's own.
pub(crate) fn describe(name: &str) -> Option<Description> {
    let in_model_units =
        |name: &str| find(OF_OTHER_TABLES, name).map(|found| found.2).or_else(|| of_sweep(name));
    let in_real_units = |(ending, unit): (&str, &'static str)| {
        Some(called(in_model_units(name.strip_suffix(ending)?)?.long_name).unit(unit))
    };
    in_model_units(name).or_else(|| REAL_UNITS.into_iter().find_map(in_real_units))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::units::{REAL_PROFILES, REAL_RESULTS};
    use crate::model::{Job, Task};

    #[test]
    fn every_column_of_every_job_is_described() {
        let real = REAL_RESULTS.iter().chain(REAL_PROFILES).map(|column| column.name);
        let profiles = Job::ALL.iter().flat_map(|job| job.profile_names()).copied();
        real.chain(profiles).for_each(|name| assert!(describe(name).is_some(), "{name}"));
        for job in Job::ALL {
            for column in (Task { stability: true, measures: true, all_states: true, ..Task::new(*job) })
                .table(&[], &[])
                .columns
            {
                assert!(describe(&column.name).is_some(), "{}", column.name);
            }
        }
    }
}
