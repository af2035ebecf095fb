// The sizes of a Newton correction and of a tangent, with the stress and the flux on their own scales.

// uses: common/law steady/state

fn force_scale(node: Node) -> real { return 1.0 / (2.0 + abs(node.stress.y)); }
fn flux_scale(end: End) -> real { return 1.0 / max(abs(end.w), 0.5); }

fn largest_part(node: Node, change: Change) -> real {
    let stress = select(abs(change.stage_stress), max(abs(change.stage_stress), abs(change.stage_sensed)), EXTENDED);
    return greatest(max(abs(change.stage_theta), force_scale(node) * stress));
}

// One node's part of the inner product that measures length along a branch.
fn product_at(node: Node, a: Change, b: Change) -> real {
    let force = force_scale(node);
    let flux = flux_scale(node.end);
    return a.theta * b.theta + force * force * a.stage_stress.y * b.stage_stress.y + flux * flux * a.w * b.w;
}

struct TangentNorms {
    landmarks: Landmarks,
    with_correction: real,
    with_itself: real,
    scaled_max_norm: real,
}

fn measure_tangent(state: real, tangent: real) -> TangentNorms {
    let base = load_change(tangent_at(tangent, 0.0));
    let top = load_change(tangent_at(tangent, real(size())));
    var norms = TangentNorms(Landmarks(base.m, base.nx, top.m, top.w), 0.0, 0.0, 0.0);
    norms.scaled_max_norm = abs(top.w) * flux_scale(load_end(cell_at(state, real(size()))));
    let share = 1.0 / real(size());
    for (var index = 0u; index < size(); index++) {
        let node = load_node(cell_at(state, real(index)));
        let change = load_change(tangent_at(tangent, real(index)));
        norms.with_correction += share * product_at(node, load_change(correction_at(state, real(index))), change);
        norms.with_itself += share * product_at(node, change, change);
        norms.scaled_max_norm = max(norms.scaled_max_norm, largest_part(node, change));
    }
    return norms;
}

struct CorrectionNorms {
    landmarks: Landmarks,
    scaled_max_norm: real,
    // The largest relative change of the forces at the nodes and of the foundation's tangent. The equations
    // are linear in these, so it matters only in products with the other changes.
    force_norm: real,
    // The largest relative change of the flux at a node. It multiplies the change of the foundation's tangent.
    flux_norm: real,
    checksum: real,
}

fn update_at(state: real, tangent: real, slide: real, index: u32) -> Change {
    let a = load_change(correction_at(state, real(index)));
    if steps() == 0u {
        return a;
    }
    return change_plus(a, slide, load_change(tangent_at(tangent, real(index))));
}

fn measure_correction(state: real, tangent: real, slide: real) -> CorrectionNorms {
    let p = own_model();
    var norms = CorrectionNorms();
    var node = load_node(cell_at(state, 0.0));
    for (var index = 0u; index < size(); index++) {
        let change = update_at(state, tangent, slide, index);
        if index == 0u {
            norms.landmarks.m_base = node.end.m + change.m;
            norms.landmarks.nx_base = node.end.nx + change.nx;
        }
        let next = load_node(cell_at(state, real(index + 1u)));
        let h = next.end.s - node.end.s;
        let lag = abs(change.qx) + abs(change.qy);
        let forces = abs(change.nx) + abs(change.ny) + p.k * min(h, abs(node.end.w) / p.rho) * lag;
        norms.scaled_max_norm = max(norms.scaled_max_norm, largest_part(node, change));
        norms.force_norm = max(norms.force_norm, forces * force_scale(node) + lag / (h + 0.01));
        norms.flux_norm = max(norms.flux_norm, abs(change.w) / (abs(node.end.w) + 0.01));
        norms.checksum += change.stage_theta.x + change.stage_stress.x + change.w;
        node = next;
    }
    let change = update_at(state, tangent, slide, size());
    norms.landmarks.m_top = node.end.m + change.m;
    norms.landmarks.sloughing = node.end.w + change.w;
    norms.scaled_max_norm = max(norms.scaled_max_norm, abs(change.w) * flux_scale(node.end));
    return norms;
}
