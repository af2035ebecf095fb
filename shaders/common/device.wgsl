// What a kernel asks of the machine. src/simd/block.rs is the twin of this file; the twins of
// all the others are translated from them by build/.
//
// An invocation works on one member of the ensemble, or on one node of it, and a workgroup on members of the same
// size. So one dispatch serves every size. A member has five kinds of memory:
//
// - Its arguments and its reply are all that crosses to and from the host.
// - The heap holds states from one call to the next. The host allocates it, and passes addresses as reals.
// - Scratch lasts for one call, and is shared by the kernels of that call. It is interleaved over the workgroup,
//   so that neighbouring invocations touch neighbouring memory.
// - A few quads lie on the chip, in the workgroup's memory, and last for one dispatch. They cost no memory traffic, but
//   leave room for few workgroups at once, so only a kernel that needs most of the registers anyway should use them.

// uses: common/layout common/math

// The host has its side in backend/gpu/dispatch.rs.
struct Workgroup {
    size: u32,
    steps: u32,
    // The node, or the steps, that this dispatch is for.
    first_item: u32,
    end_item: u32,
    members: u32,
    parameters_at: u32,
    arguments_at: u32,
    argument_stride: u32,
    reply_at: u32,
    reply_stride: u32,
    scratch_at: u32,
    cut_short_at: u32,
    // Zero, but the compiler cannot know.
    zero: u32,
}

// Not a uniform, since lavapipe compiles a shader afresh for each value of those.
@group(0) @binding(0) var<storage, read> workgroups: array<Workgroup>;
@group(0) @binding(1) var<storage, read> arguments: array<quad>;
@group(0) @binding(2) var<storage, read_write> replies: array<quad>;
@group(0) @binding(3) var<storage, read_write> scratch: array<quad>;
@group(0) @binding(4) var<storage, read_write> heap: array<quad>;
// Two quads for each piece of a measured signal: where it starts, and its cubic.
@group(0) @binding(5) var<storage, read> signal: array<quad>;

const WORKGROUP_SIZE = 64u;
// The 16 KiB that every adapter has, in f32.
const ON_CHIP_QUADS = 16u;

var<workgroup> on_chip: array<quad, ON_CHIP_QUADS * WORKGROUP_SIZE>;
var<private> own_lane: u32;

// With its addresses moved on to this member's.
var<private> own: Workgroup;
// A typed law reads its parameters from this copy, and so not from a buffer in the innermost loop.
var<private> law_parameters: array<quad, 2u * PARAMETERS_QUADS>;

fn size() -> u32 { return own.size; }
fn steps() -> u32 { return own.steps; }
fn first_item() -> u32 { return own.first_item; }
fn end_item() -> u32 { return own.end_item; }

fn parameter_quad(at: u32) -> quad { return arguments[own.parameters_at + at]; }
fn given_quad(at: u32) -> quad { return arguments[own.arguments_at + at]; }
fn reply_quad(at: u32, value: quad) { replies[own.reply_at + at] = value; }
// The zero keeps a compiler from holding what was remembered in registers, of which it would run out.
fn recall_quad(at: u32) -> quad { return scratch[own.scratch_at + own.zero + at * WORKGROUP_SIZE]; }
fn remember_quad(at: u32, value: quad) { scratch[own.scratch_at + at * WORKGROUP_SIZE] = value; }
fn fetch_quad(at: u32) -> quad { return on_chip[own_lane + own.zero + at * WORKGROUP_SIZE]; }
fn stash_quad(at: u32, value: quad) { on_chip[own_lane + at * WORKGROUP_SIZE] = value; }
fn load_quad(at: u32) -> quad { return heap[at]; }
fn store_quad(at: u32, value: quad) { heap[at] = value; }

// SIMD lanes cannot part ways, so a kernel branches only to skip work that no lane needs.
fn any_lane(needed: bool) -> bool { return needed; }

fn is_double() -> bool { return DOUBLE; }
fn has_typed_law() -> bool { return TYPED_LAW; }
fn has_typed_material() -> bool { return TYPED_MATERIAL; }
fn has_measured_signal() -> bool { return MEASURED_SIGNAL; }

// The same value, computed before whatever uses it. Metal would otherwise regroup sums as it likes.
fn in_order(value: quad) -> quad {
    if DOUBLE {
        return value;
    }
    return quad(bitcast<vec4<f32>>(bitcast<vec4<u32>>(vec4<f32>(value)) ^ vec4(own.zero)));
}

// For whole exponents from -126 to 127.
fn power_of_two(exponent: quad) -> quad {
    return quad(bitcast<vec4<f32>>((vec4<i32>(vec4<f32>(exponent)) + 127) << vec4(23u)));
}

// Within 0.1 of the logarithm to base two.
fn rough_log2(x: quad) -> quad {
    return quad(vec4<f32>(bitcast<vec4<u32>>(vec4<f32>(x)) >> vec4(17u))) * (1.0 / 64.0) - 126.95;
}

fn signal_at(s: real) -> real {
    var low = 0u;
    var high = arrayLength(&signal) / 2u;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if signal[2u * middle].x <= s { low = middle; } else { high = middle; }
    }
    let x = max(s - signal[2u * low].x, 0.0);
    let cubic = signal[2u * low + 1u];
    return cubic.x + x * (cubic.y + x * (cubic.z + x * cubic.w));
}

fn measured_signal(s: quad) -> quad {
    return quad(signal_at(s.x), signal_at(s.y), signal_at(s.z), signal_at(s.w));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    own = workgroups[group.x];
    if lane >= own.members { return; }
    own.parameters_at += lane * own.argument_stride;
    own.arguments_at += lane * own.argument_stride;
    own.reply_at += lane * own.reply_stride;
    own.scratch_at += lane;
    own_lane = lane;
    if TYPED_LAW | TYPED_MATERIAL {
        for (var at = 0u; at < 2u * PARAMETERS_QUADS; at++) { law_parameters[at] = parameter_quad(at); }
    }
    run();
    // lavapipe silently ends all loops after 65,535 passes. If it has, this one stops short too.
    var sum = 0u;
    for (var turn = 0u; turn < own.zero + 3u; turn++) { sum += turn; }
    if sum != 3u { replies[own.cut_short_at] = quad(1.0); }
}
