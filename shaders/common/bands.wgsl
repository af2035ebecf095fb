// Where a typed law has narrow features in the stress. The host finds them: see "Typed laws and measured signals" in
// docs/methods.md.

fn has_bands(bands: StressBands) -> bool {
    return bands.spacing.x > 0.0;
}

// The spacing that is allowed all the way from one stress up to another.
fn stress_spacing(bands: StressBands, lowest: real, highest: real) -> real {
    let each = bands.spacing + max(max(bands.low - highest, lowest - bands.high), vec2<real>(0.0));
    return min(select(NOT_FINITE, each.x, bands.spacing.x > 0.0), select(NOT_FINITE, each.y, bands.spacing.y > 0.0));
}
