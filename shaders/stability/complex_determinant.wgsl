// The determinant at a complex σ.
// See "Stability" in docs/methods.md.

// uses: shooting/complex stability/determinant

struct ComplexDeterminantArguments {
    evaluation: Evaluation,
}

const OPERATIONS = 15000u;

fn run() {
    reply_determinant(given_complex_determinant_arguments(0u).evaluation);
}
