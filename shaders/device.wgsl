// What a kernel asks of the machine. src/backend/cpu/block.rs is the twin of this file; the twins of
// all the others are translated from them by build/.
//
// One invocation works on one member of the ensemble, and one workgroup on members of the same shape. So one
// dispatch serves every shape. Scratch, which takes most of the traffic, is interleaved over the workgroup so that
// neighbouring invocations touch neighbouring memory. Input and output lie member by member, as the host has
// them: a segment's quads fill whole cache lines, and members can share a body.

struct Shape {
    size: u32,
    steps: u32,
    first_pass: u32,
    end_pass: u32,
    members: u32,
    input_at: u32,
    output_at: u32,
    output_quads: u32,
    scratch_at: u32,
    signal_pieces: u32,
    two: u32,
}

// One for each workgroup. Not a uniform, since lavapipe compiles a shader afresh for each value of those.
@group(0) @binding(0) var<storage, read> shapes: array<Shape>;
@group(0) @binding(1) var<storage, read> input: array<quad>;
@group(0) @binding(2) var<storage, read_write> output: array<quad>;
@group(0) @binding(3) var<storage, read_write> scratch: array<quad>;
// Two quads for each piece of a measured signal: where it starts, and its cubic.
@group(0) @binding(4) var<storage, read> signal: array<quad>;
// Where each member's header and body start in its workgroup's input.
@group(0) @binding(5) var<storage, read> places: array<vec2<u32>>;

const WORKGROUP = 64u;

var<private> shape: Shape;
// A typed law reads its parameters from this copy, and so not from a buffer in the innermost loop.
var<private> law_parameters: array<quad, SETTINGS_AT>;
var<private> header_at: u32;
var<private> body_at: u32;
var<private> output_at: u32;
var<private> scratch_at: u32;

fn size() -> u32 { return shape.size; }
fn steps() -> u32 { return shape.steps; }
fn first_pass() -> u32 { return shape.first_pass; }
fn end_pass() -> u32 { return shape.end_pass; }

fn load_input(index: u32) -> quad { return input[select(body_at - BODY_AT, header_at, index < BODY_AT) + index]; }
fn store_output(index: u32, value: quad) { output[output_at + index] = value; }
fn load_scratch(index: u32) -> quad { return scratch[scratch_at + index * WORKGROUP]; }
fn store_scratch(index: u32, value: quad) { scratch[scratch_at + index * WORKGROUP] = value; }

// Scratch as rows of eight fields. A few rows that one dispatch uses up are kept in the invocation's own
// memory, which is quicker. One array for all the fields would take lavapipe three times as long to compile.
alias Field = array<quad, max(OWN_ROWS, 1u)>;
var<private> field0: Field;
var<private> field1: Field;
var<private> field2: Field;
var<private> field3: Field;
var<private> field4: Field;
var<private> field5: Field;
var<private> field6: Field;
var<private> field7: Field;

fn load_row(row: u32) -> array<quad, 8> {
    if OWN_ROWS > 0u {
        return array<quad, 8>(field0[row], field1[row], field2[row], field3[row], field4[row], field5[row], field6[row], field7[row]);
    }
    var fields = array<quad, 8>();
    for (var field = 0u; field < 8u; field++) { fields[field] = load_scratch(8u * row + field); }
    return fields;
}

fn store_row(row: u32, fields: array<quad, 8>) {
    if OWN_ROWS > 0u {
        field0[row] = fields[0];
        field1[row] = fields[1];
        field2[row] = fields[2];
        field3[row] = fields[3];
        field4[row] = fields[4];
        field5[row] = fields[5];
        field6[row] = fields[6];
        field7[row] = fields[7];
    } else {
        for (var field = 0u; field < 8u; field++) { store_scratch(8u * row + field, fields[field]); }
    }
}

// SIMD lanes cannot part ways, so a kernel branches only to skip work that no lane needs.
fn any_lane(needed: bool) -> bool { return needed; }

fn is_double() -> bool { return DOUBLE; }
fn has_typed_law() -> bool { return TYPED_LAW; }
fn has_measured_signal() -> bool { return MEASURED_SIGNAL; }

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
    var high = shape.signal_pieces;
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

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    shape = shapes[group.x];
    if lane >= shape.members { return; }
    let place = places[group.x * WORKGROUP + lane];
    header_at = shape.input_at + place.x;
    body_at = shape.input_at + place.y;
    output_at = shape.output_at + lane * shape.output_quads;
    scratch_at = shape.scratch_at + lane;
    if TYPED_LAW {
        for (var index = 0u; index < SETTINGS_AT; index++) { law_parameters[index] = load_input(index); }
    }
    run();
    // lavapipe silently ends all loops after 65,535 passes. After the workgroup's outputs, a quad for each
    // member counts the dispatches in which a loop still reached its second pass.
    let count_at = shape.output_at + shape.members * shape.output_quads + lane;
    var finished = select(output[count_at].x, real(0.0), shape.first_pass == 0u);
    for (var i = 0u; i < shape.two; i++) { finished += real(i); }
    output[count_at] = quad(finished);
}
