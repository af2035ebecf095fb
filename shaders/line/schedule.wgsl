// Time steps that the host has placed, each divided into equal parts.

// uses: line/layout

// Step `number`, from 1, of the steps() that divide the Schedule at this address.
fn scheduled_step(schedule: real, number: u32) -> ScheduledStep {
    let parts = max(round(real(steps()) / max(load_schedule(schedule).steps, 1.0)), 1.0);
    let before = real(max(number, 1u) - 1u);
    let index = floor((before + 0.5) / parts);
    let whole = load_scheduled_step(schedule + real(SCHEDULE_QUADS) + index * real(SCHEDULED_STEP_QUADS));
    let length = whole.length / parts;
    return ScheduledStep(whole.start + (before - index * parts) * length, length);
}
