// The rod at the stages of a segment.

// uses: in_time/layout steady/equations

fn profile_of(node: Node, here: Evaluated) -> SegmentProfile {
    let base = here.base;
    return SegmentProfile(
        node.end, node.theta, node.stress, sensed_of(node), here.g, base.cos, base.sin, base.stretch, base.w, here.m, here.nx, here.ny, here.qx, here.qy,
    );
}
