//! The query of one request of the page, turned into the [`Request`] that describes what it shows.
//!
//! | Key | Is |
//! |---|---|
//! | `set.NAME` | a parameter's values, as its flag takes them; in a stored map, its slice |
//! | `growth` and the like | a typed law, or empty for none |
//! | `x`, `y`, `color` | the columns of a map |
//! | `stored` | present if the map is the file's own |
//! | `row` | the map's row that has the crypt's parameters |
//! | `time` | the time at which to show a crypt, if not its final one |
//! | `all_states` | present if the states that coexist are wanted |
//! | `pane`, `serial` | who asks, and how many times they have, so that a newer request cancels an older one |

use super::about::typed_roles;
use super::subject::{Stored, Subject};
use crate::request::{Command, Request, Value};
use crate::store::text::plain_number;
use crate::wording::Key;
use crate::{Dimensions, Error, Job, Result, Settings, TableSource};

/// The most values along one side of a map.
pub(super) const LONGEST_SIDE: usize = 512;

pub(super) struct View<'a> {
    pub subject: &'a Subject,
    pairs: Vec<(String, String)>,
}

/// Whether a name is that of a real dimension, and not of the user's own parameter.
pub(super) fn is_dimension(name: &str, settings: &Settings) -> bool {
    Dimensions::NAMES.contains(&name) && !settings.undeclared_words(&[]).iter().any(|word| word == name)
}

/// Sets parameters and real dimensions, and leaves out what goes without saying.
pub(super) fn with_values<'a>(
    mut settings: Settings,
    values: impl Iterator<Item = (&'a str, &'a str)>,
) -> Settings {
    for (name, text) in values {
        settings = if is_dimension(name, &settings) {
            settings.with(name, text)
        } else {
            settings.with_any(name, text)
        };
    }
    // Beside an axis of real dimensions, a k that is left out would follow that axis.
    if settings.dimension_axes.is_empty() { settings.without_defaults() } else { settings }
}

impl<'a> View<'a> {
    pub fn of(query: &str, subject: &'a Subject) -> Result<Self> {
        let view = Self { subject, pairs: form_urlencoded::parse(query.as_bytes()).into_owned().collect() };
        view.sets().try_for_each(|(name, text)| view.check(name, text))?;
        Ok(view)
    }

    fn check(&self, name: &str, text: &str) -> Result<()> {
        let is_axis = [self.get("x"), self.get("y")].contains(&Some(name));
        let is_one_value = plain_number(text).is_some() || name == "law" && !text.contains(',');
        // A range is refused before its values are listed.
        let is_long =
            text.rsplit_once(':').is_some_and(|(_, count)| !matches!(count.parse(), Ok(0..=LONGEST_SIDE)));
        let reason = match () {
            () if !is_axis && !is_one_value => "its box takes one number, with a decimal point".into(),
            () if is_long => format!("a range here has at most {LONGEST_SIDE} values"),
            () => return Ok(()),
        };
        Err(Key::typed(name).refuse_value(format_args!("'{text}'"), reason))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.pairs.iter().find(|pair| pair.0 == key).map(|pair| pair.1.as_str())
    }

    pub fn required(&self, key: &str) -> Result<&str> {
        self.get(key).ok_or_else(|| Error::Input(format!("the request lacks {key}")))
    }

    pub fn turn(&self) -> Option<(&str, u64)> {
        Some((self.get("pane")?, self.get("serial")?.parse().ok()?))
    }

    pub fn sets(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs.iter().filter_map(|(key, text)| Some((key.strip_prefix("set.")?, text.as_str())))
    }

    /// The file, if the map is its own.
    fn stored(&self) -> Option<&'a Stored> {
        self.subject.stored.as_ref().filter(|_| self.get("stored").is_some())
    }

    /// The subject's settings with this view's laws.
    pub fn model(&self) -> Settings {
        let mut settings = self.subject.request.settings.clone();
        for role in typed_roles(settings.job.unwrap_or(Job::Homeostasis)) {
            if let Some(text) = self.get(role.key()).map(str::trim) {
                *settings.expression_mut(role) = (!text.is_empty()).then(|| text.to_owned());
            }
        }
        settings
    }

    /// What gives the map's rows: `plot` for those of the file, and else the command that made the file.
    pub fn map_request(&self) -> Result<Request> {
        let mut request = self.subject.request.clone();
        if let Some(stored) = self.stored() {
            request = Request::of(Command::Plot, Settings::default());
            request.details.file = Some(TableSource::File(stored.path.clone()));
            let primary = stored.rows.table.column("state").map(|_| ("state", "0"));
            for (name, text) in self.sets().chain(primary) {
                request
                    .details
                    .slice
                    .push(name, plain_number(text).map_or_else(|| Value::Text(text.into()), Value::Number));
            }
        } else {
            request.settings = with_values(self.model(), self.sets());
        }
        // A command that does not draw has no use for these, and leaves them out when it is written.
        request.details.x = Some(self.required("x")?.to_owned());
        request.details.y = Some(self.required("y")?.to_owned());
        request.details.color = Some(self.required("color")?.to_owned());
        Ok(request)
    }
}
