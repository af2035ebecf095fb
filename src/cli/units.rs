//! `cryptrod units`

use super::report::print;
use crate::Result;
use crate::commands::Request;
use crate::wording::Key;

pub fn run(request: &Request) -> Result<()> {
    if let Some((name, values)) = request.settings.dimension_axes.first_key_value() {
        let text = format!("'{}'", values.text());
        return Err(
            Key::typed(name).refuse_value(text, "must be one number here; `cryptrod sweep` takes many")
        );
    }
    let crypt = request.settings.dimensions.unwrap_or_default();
    crypt.check()?;
    let length = crypt.micrometres(1.0);
    let speed = crypt.micrometres_per_hour(1.0);
    let days = crypt.days(1.0);
    for (name, value) in [("k", crypt.k()), ("stretchability", crypt.stretchability()), ("rho", crypt.rho())]
    {
        print(format_args!("{name} = {}", six_digits(value)))?;
    }
    let [length, speed, days] = [length, speed, days].map(six_digits);
    print(format_args!(
        "# In results, a length of 1 is {length} µm, a speed of 1 is {speed} µm an hour, and a time of 1 is {days} d."
    ))
}

fn six_digits(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
