//! Whether a boundary was found with the expressions and the signal of the picture that it is drawn over.

use std::path::Path;

use super::Caller;
use crate::model::expression::Role;
use crate::{Error, Result, ResultFile, Settings, TableSource};

/// What a result records of its law. A CSV of a built-in law with the Gaussian records nothing.
pub struct RecordedLaw(Option<Settings>);

impl RecordedLaw {
    pub fn of(file: &ResultFile) -> Self {
        Self(file.study().and_then(|study| Settings::from_toml(study).ok()))
    }

    fn expression(&self, role: Role) -> Option<&str> {
        self.0.as_ref()?.expression(role)
    }

    /// The samples of the signal, by ascending s.
    fn signal(&self) -> Option<Vec<(f64, f64)>> {
        let Some(TableSource::Table(table)) = &self.0.as_ref()?.wnt else { return None };
        let mut samples =
            Vec::from_iter(table.values("s")?.iter().copied().zip(table.values("wnt")?.iter().copied()));
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(samples)
    }

    /// Refuses an overlay that records another law, material or signal, and warns of one that may have lost its record.
    /// A typed law against a built-in one shows in the `law` column, which the picture compares by itself.
    pub fn check_overlay(&self, caller: &dyn Caller, overlay: &Self, path: &Path) -> Result<()> {
        let letters = |law: &str| law.replace(char::is_whitespace, "");
        let both_recorded = self.0.is_some() && overlay.0.is_some();
        let differs = |role: Role| {
            let [own, other] = [overlay, self].map(|record| record.expression(role));
            let is_comparable = role != Role::Growth || own.and(other).is_some();
            let [own_text, other_text] = [own, other].map(|text| text.unwrap_or("that is built in"));
            (is_comparable && own.map(letters) != other.map(letters)).then(|| {
                format!(
                    "it was found with {} {own_text}, but the picture has {} {other_text}",
                    role.noun(),
                    role.noun()
                )
            })
        };
        let typed = [Role::Growth].into_iter().chain(Role::MATERIAL).find_map(differs);
        // A boundary always records its study, and a picture's material is recorded whenever it has one.
        let is_certain = both_recorded || typed.is_some() && overlay.0.is_some();
        let signal = (overlay.signal() != self.signal())
            .then(|| "it was found with another Wnt signal than the picture".into());
        let Some(difference) = typed.or(signal) else { return Ok(()) };
        if is_certain {
            return Err(Error::Input(format!(
                "{} does not belong on this picture: {difference}",
                path.display()
            )));
        }
        caller.warn(format!(
            "{} may not belong on this picture: only one of the two records a Wnt signal or a material",
            path.display()
        ));
        Ok(())
    }
}
