//! Columns that can be shown although no table holds them.

use crate::model::results::BIMODAL_MARGIN;
use crate::{Column, Error, Kind, Result, Status, Table};

pub(crate) const NAMES: &[&str] = &["stability", "realistic"];

const STABILITY: &[&str] = &["stable", "steady instability", "oscillatory instability"];
/// A crypt is put in the class of its gravest fault: instability, inflow, backflow, or growth that is not bimodal.
const REALISM: &[&str] =
    &["realistic", "stable, but not bimodal", INFLOW, STABILITY[1], STABILITY[2], BACKFLOW];
pub(super) const INFLOW: &str = "stable, but with inflow at the top";
/// Such a crypt sheds at its top all the same.
pub(super) const BACKFLOW: &str = "stable, but with backflow inside";

/// Whether an eigenvalue is one of a complex pair.
pub(super) fn oscillates(sigma_im: f64) -> bool {
    sigma_im.abs() > 1e-6
}

/// For each of the `rows`, whether it holds a state that is stable and has no eigenvalue to report.
pub(super) fn rootless(table: &Table, rows: &[usize]) -> Vec<bool> {
    let statuses = table.column("status");
    let counts = table.values("n_unstable");
    let is_rootless = |row: &usize| {
        statuses.and_then(|statuses| statuses.label(*row)) == Some(Status::StableWithoutRoots.name())
            && counts.is_some_and(|counts| counts[*row] == 0.0)
    };
    rows.iter().map(is_rootless).collect()
}

/// The derived column of this name for some rows of a table, if there is one.
pub(super) fn column(table: &Table, rows: &[usize], name: &str) -> Option<Result<Column>> {
    let homeostasis = "a result of `sweep homeostasis --stability`";
    Some(match name {
        "stability" => combine(
            table,
            rows,
            name,
            Kind::Label(STABILITY),
            homeostasis,
            ["sigma_re", "sigma_im"],
            stability,
        ),
        "realistic" => {
            let sources = ["sigma_re", "sigma_im", "g_base", "g_max", "sloughing_rate", "stagnation_points"];
            combine(table, rows, name, Kind::Label(REALISM), homeostasis, sources, realism)
        }
        "n" => {
            combine(table, rows, name, Kind::Real, "a profile", ["nx", "ny", "theta"], |[nx, ny, theta]| {
                nx * theta.cos() + ny * theta.sin()
            })
        }
        _ => return None,
    })
}

fn stability([sigma_re, sigma_im]: [f64; 2]) -> f64 {
    if sigma_re <= 0.0 { 0.0 } else { 1.0 + f64::from(oscillates(sigma_im)) }
}

fn realism([sigma_re, sigma_im, g_base, g_max, sloughing_rate, stagnation_points]: [f64; 6]) -> f64 {
    if sigma_re > 0.0 {
        3.0 + f64::from(oscillates(sigma_im))
    } else if sloughing_rate <= 0.0 {
        2.0
    } else if stagnation_points > 0.0 {
        5.0
    } else {
        f64::from(g_max - g_base <= BIMODAL_MARGIN)
    }
}

fn combine<const N: usize>(
    table: &Table,
    rows: &[usize],
    name: &str,
    kind: Kind,
    origin: &str,
    sources: [&str; N],
    rule: fn([f64; N]) -> f64,
) -> Result<Column> {
    let columns: Option<Vec<&[f64]>> = sources.iter().map(|source| table.values(source)).collect();
    // In a table of the determinant, σ is no eigenvalue.
    let Some(columns) = columns.filter(|_| table.column("log_abs_det").is_none()) else {
        return Err(Error::Input(format!("{name} needs {origin}, with the columns {}", sources.join(", "))));
    };
    let value = |(&row, is_rootless): (&usize, bool)| {
        let cells: [f64; N] = std::array::from_fn(|i| match sources[i] {
            "sigma_re" if is_rootless => f64::NEG_INFINITY,
            "sigma_im" if is_rootless => 0.0,
            _ => columns[i][row],
        });
        if cells.iter().any(|cell| cell.is_nan()) { f64::NAN } else { rule(cells) }
    };
    Ok(Column::new(name, kind, rows.iter().zip(rootless(table, rows)).map(value).collect()))
}
