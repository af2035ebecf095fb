// Linearises a solved steady crypt on one of its size() segments. This is all of the determinant that does not
// depend on σ.
// See "Stability" in docs/methods.md.

// uses: steady/equations

struct CoefficientsArguments {
    state: real,
    linearisation: real,
}

const FOR_EACH_NODE = 1u;
const OPERATIONS = 1500u;

fn run() {
    let given = given_coefficients_arguments(0u);
    let p = own_model();
    if first_item() == size() {
        store_constants(given.linearisation, Constants(p.k, p.rho, p.stretchability, select(real(0.0), p.delay, EXTENDED)));
    } else {
        store_coefficients(coefficients_at(given.linearisation, first_item()), evaluate_in_heap(p, given.state, first_item()).base);
    }
}
