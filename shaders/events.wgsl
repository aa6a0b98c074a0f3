// Watches the step's polynomial for events.

// The events and then their guards: at each point, and their round-off at both ends.
var<private> watched: array<array<Float, WATCHED>, POINTS>;
var<private> watched_noise: array<array<Float, WATCHED>, 2>;
var<private> verdicts: array<Float, 2u * EVENTS>;

// Returns the bits of `Record.near` and `Record.plain`. Needs the stages of all blocks.
fn watch_events() -> vec2<u32> {
    for (var point = 0u; point < POINTS; point++) {
        find_events(point);
    }
    find_event_noise(0u, 0u);
    find_event_noise(END, 1u);
    watch();
    var bits = vec2(0u);
    for (var event = 0u; event < EVENTS; event++) {
        bits |= vec2(u32(verdicts[2u * event] < 0.0), u32(verdicts[2u * event + 1u] > 0.0)) << vec2(event);
    }
    return team_max(bits) * launch.watches;
}
