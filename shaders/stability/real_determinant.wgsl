// The determinant at a real σ.
// See "Stability" in docs/methods.md.

// uses: shooting/real stability/determinant

struct RealDeterminantArguments {
    evaluation: Evaluation,
}

const OPERATIONS = 5000u;

fn run() {
    reply_determinant(given_real_determinant_arguments(0u).evaluation);
}
