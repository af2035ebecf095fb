// The determinant at a real σ.

// uses: shooting/real stability/determinant

struct RealDeterminantArguments {
    evaluation: Evaluation,
}

const OPERATIONS = 5000u;

fn run() {
    reply_determinant(given_real_determinant_arguments(0u).evaluation);
}
